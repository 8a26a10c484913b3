/* Finds wheels that do not follow their commands, and a law that is losing the vehicle. */
#ifndef FSW_EXECUTIVE_SUPERVISOR_H
#define FSW_EXECUTIVE_SUPERVISOR_H

#include "fsw/allocation/actuation.h"

/* All zero at the start. The arrays are changes of speed [rad/s] that fade over a few seconds. */
typedef struct {
    bool started;
    double commanded[MAX_UNITS], measured[MAX_UNITS], friction[MAX_UNITS];
    double last_speed[MAX_UNITS]; /* absolute */
    double suspected[MAX_UNITS];  /* [s] */
} WheelWatch;

/* True if a wheel has just been found out, and marked so in the actuation. */
bool wheel_watch(WheelWatch *self, const Vehicle *vehicle, const Situation *now,
                 Actuation *actuation, double elapsed, Events *events);

/* All zero when a law takes over, or the target changes. */
typedef struct {
    bool started;
    double least_error, least_rate_error; /* since progress was last made */
    double stalled;                       /* [s] */
} LawWatch;

/* True if the law should be replaced. */
bool law_watch(LawWatch *self, const Protection *protection, const Situation *now, double elapsed);

#endif
