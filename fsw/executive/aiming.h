/* The reference for each mode: the target or the Sun, by way of a ramp or round the cones. */
#ifndef FSW_EXECUTIVE_AIMING_H
#define FSW_EXECUTIVE_AIMING_H

#include "fsw/executive/modes.h"
#include "fsw/guidance/guidance.h"
#if FSW_CONES
#include "fsw/executive/keeping_out.h"
#endif
#include "fsw/allocation/actuation.h"

/* All zero at the start. */
typedef struct {
    Reference reference;
    Ramp ramp;
#if FSW_CONES
    KeepingOut keeping_out; /* the caller sets its `sigma` and `waiting` */
#endif
} Aiming;

void aiming_step(Aiming *self, const FlightConfig *config, const Waypoint *waypoints,
                 const ModeState *modes, const Actuation *actuation, const Situation *now,
                 Events *events);

/* Whether the reference is only on the way to the target. */
bool aiming_is_interim(const Aiming *self, const FlightConfig *config, const ModeState *modes,
                       const Situation *now);

#endif
