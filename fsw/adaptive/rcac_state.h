/* The state that RCAC's two tunings share, and their steps. */
#ifndef FSW_ADAPTIVE_RCAC_STATE_H
#define FSW_ADAPTIVE_RCAC_STATE_H

#include "fsw/adaptive/governor.h"
#include "fsw/adaptive/learner.h"
#include "fsw/adaptive/notch.h"
#include "fsw/devices/units.h"

typedef struct {
    int count; /* of learners: one, or one an axis; zero before the first step */
    int32_t revision;
    Learner *learners;
    double *spare;
    vec3 demand; /* [N m], the last tick's */
    quat q_BR;   /* the last tick's, for the linkage */

    Response response; /* that the gains were computed for */
    double easing;     /* the same */
    LoopGains gains;
    Predictor predictor;
    Notch notch;
    double unit;     /* [1] the share of the reach that is one unit of control */
    vec3 rate_error; /* [rad/s], the last tick's */
    double memory[];
} RcacState;

/* `changed` is true on the first step, and after a parameter has been set. */
void rcac_fixed_step(const Rcac *law, const Vehicle *vehicle, RcacState *state,
                     const Situation *now, bool changed, Demand *demand);
vec3 rcac_auto_step(const Vehicle *vehicle, RcacState *state, const Situation *now, bool changed);

/* The last tick's torque as a fixed tuning's learner should see it: coils' is the demand, cut to
 * the limits. */
static inline vec3 rcac_applied(const Vehicle *vehicle, const RcacState *state,
                                const Situation *now)
{
    const bool coils = units_are_coils(vehicle);
    return coils ? vec3_scale(state->demand, now->scale) : now->applied_torque;
}

#endif
