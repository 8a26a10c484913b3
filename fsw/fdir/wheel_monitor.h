/* Holds each wheel's change of speed against what it was commanded. Where the two part, the body
 * is the third source: it takes the momentum that the wheel truly gave, so it shows whether the
 * motor or the tachometer is at fault. The sums start again whenever they have shown all they can.
 */
#ifndef FSW_FDIR_WHEEL_MONITOR_H
#define FSW_FDIR_WHEEL_MONITOR_H

#include "fsw/navigation/source.h"

/* Changes of one wheel's speed [rad/s], since the sums began. */
typedef struct {
    double commanded, measured;
    double unfelt;   /* what the tachometers claim along its axis, that the body has not felt, */
    double body;     /* and what the body has */
    double friction; /* the most that its bearing may have kept back */
    double time;     /* [s] */
    double peak;     /* [rad/s²] of the commands */
    bool changed;    /* its reading has, */
    bool moved;      /* and any wheel's */
} WheelSums;

/* All zero at the start. */
typedef struct {
    bool started;
    bool questioned; /* the caller's: some wheel departs from its commands */
    mat3 inertia;    /* [kg m²] as measured while none did, as a fault spoils that; or else zero */
    vec3 rate;       /* [rad/s] at the last sample */
    vec3 impulse;    /* [N m s] that the body and wheels together have gained since */
    double speeds[MAX_UNITS];    /* [rad/s], as last read */
    double recent[MAX_UNITS];    /* [rad/s²], the mean of the commands that may have yet to show */
    double shortfall[MAX_UNITS]; /* [rad/s²] by which a wheel last seemed slow, */
    double drag[MAX_UNITS];      /* and that a test has since shown to be friction */
    WheelSums sums[MAX_UNITS];
} WheelMonitor;

/* Test ratios. */
typedef struct {
    double slow, dead, reversed;
    double stuck, misread; /* its tachometer is, as the body shows */
    double follows; /* of the same threshold as `dead`, for a wheel that does as it is commanded */
    double departs; /* of its reading from its commands, whatever the cause */
    bool by_tachometer; /* the body bears out the commands, and not the reading */
} WheelRatios;

static inline void wheel_monitor_restart(WheelMonitor *self, int wheel)
{
    self->sums[wheel] = (WheelSums){0};
}

/* On every tick, with the last one's motor torques, and the torque that was commanded from outside.
 * `speeds` is NULL if the tachometers have no new sample. */
void wheel_monitor_step(WheelMonitor *self, const Vehicle *vehicle, const Situation *now,
                        const double *torques, const vec3 *outside, const double *speeds,
                        double elapsed);

/* After a step with a sample. `tested` is that the wheel is being sent a test signal. */
WheelRatios wheel_monitor_ratios(WheelMonitor *self, const FlightConfig *config,
                                 const Situation *now, int wheel, bool tested, bool isolated);

#endif
