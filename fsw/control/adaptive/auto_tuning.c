/* RCAC that tunes itself: its Markov parameter is the measured authority, and its performance is
 * the governor's miss. The controller starts from zero and is learned as in the thesis. */
#include "fsw/control/adaptive/rcac_state.h"

#define DEAD_ZONE 5.0 /* times the gyro's noise */

/* The command that reaches the readings on this tick. */
static vec3 arriving(RcacState *state, vec3 command)
{
    vec3_store(command, state->commands + 3 * state->newest);
    state->newest = state->newest == state->learners[0].size.lag ? 0 : state->newest + 1;
    return vec3_load(state->commands + 3 * state->newest);
}

/* The performance is in units of the control that would undo it in one tick, so each Markov
 * parameter is the identity. The control penalty then sets the loop's bandwidth. */
static void retune(RcacState *state, const Vehicle *vehicle)
{
    Governor *governor = &state->governor;
    Learner *learner = &state->learners[0];
    governor_tune(governor, vehicle, &state->authority);
    if (!state->gain) {
        state->unit = vehicle->limited ? 1 : governor->weakest * mat3_norm(governor->inverse) / 1.3;
        state->gain = governor->bandwidth / governor->weakest;
    }
    for (int i = 0; i < 9 * learner->settings.markov_count; i++) {
        learner->markov[i] = i % 9 % 4 == 0;
    }
    vec3_store((vec3){1, 1, 1}, learner->weights);
    learner->settings.control_weight = 1 / (governor->bandwidth * vehicle->period) - 1;
    learner_retune(learner);
}

vec3 rcac_auto_step(const Rcac *law, const Vehicle *vehicle, RcacState *state, const Situation *now,
                    bool changed)
{
    Authority *authority = &state->authority;
    authority->delay = law->delay;
    const vec3 rate = now->state.rate;
    const vec3 cause = arriving(state, vec3_over(now->applied_torque, vehicle->reach));
    if ((now->adapting && !now->stale) || authority->phase != AUTHORITY_KNOWN) {
        changed |= authority_observe(authority, vehicle, &now->state, cause);
    } else {
        authority_skip(authority);
    }
    if (authority->phase != AUTHORITY_KNOWN) {
        return vec3_times(authority_probe(authority, rate), vehicle->reach);
    }
    if (changed) {
        retune(state, vehicle);
    }

    const vec3 miss = governor_miss(&state->governor, vehicle, now);
    const vec3 unit = vec3_scale(vehicle->reach, state->unit);
    double z[3], y[3], applied[3], u[3];
    vec3_store(
        vec3_scale(mat3_apply(state->governor.inverse, miss), 1 / (vehicle->period * state->unit)),
        z);
    vec3_store(vec3_scale(miss, state->gain), y);
    vec3_store(vec3_over(rcac_applied(vehicle, state, now), unit), applied);

    /* Noise teaches nothing, so a quiet hold neither moves Θ nor winds up its covariance. A large
     * miss counts no more than one that just saturates. */
    const double size = vec3_dot(miss, miss), floor = DEAD_ZONE * authority->noise;
    const bool telling = now->adapting && lesser(size, state->last_miss) > floor * floor;
    const double attention = telling ? 1 / (1 + size * state->gain * state->gain) : 0;
    state->last_miss = size;
    learner_step(&state->learners[0], z, y, applied, attention, u);
    return vec3_times(vec3_load(u), unit);
}
