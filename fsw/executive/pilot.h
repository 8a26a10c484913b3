/* What flies: the chosen law or a safe one, with a fade from one to the next. */
#ifndef FSW_EXECUTIVE_PILOT_H
#define FSW_EXECUTIVE_PILOT_H

#include "fsw/executive/modes.h"
#if FSW_COILS
#include "fsw/control/b_dot.h"
#endif

/* All zero at the start. */
typedef struct {
    bool singular, measured, ringing; /* as last reported */
    int fading;                       /* ticks left of a change of law; negative before its first */
    vec3 fade;                        /* [N m], the torque before it */
#if FSW_COILS
    BDotState detumbler;
#endif
} Pilot;

/* [bytes] of state for the largest of the laws on board. */
size_t flight_law_bytes(const FlightConfig *config);

void pilot_restart(Pilot *self, const FlightConfig *config, double *law_state, bool smoothly);

static inline bool pilot_detumbles_by_coils(const FlightConfig *config, const Situation *now)
{
    return FSW_COILS && config->vehicle.actuators.magnetorquers.count &&
           now->state.valid & VALID_FIELD;
}

/* The demand of the modes, and of the law that needs no tuning. `shared` is Actuation's. */
void pilot_fly_safely(Pilot *self, const FlightConfig *config, int mode, bool shared,
                      const Situation *now, Demand *demand);

/* Reports what the law has found. False if its demand is not finite. */
bool pilot_check(Pilot *self, const FlightConfig *config, const double *law_state,
                 const Demand *demand, Events *events);

/* While `fading`, the torque starts where it was and slides to the new law's. */
void pilot_fade(Pilot *self, double period, const Situation *now, Demand *demand);

#endif
