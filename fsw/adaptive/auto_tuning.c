/* RCAC that tunes itself: its Markov parameter is the measured effect, and its performance is the
 * governor's rate error, one lag ahead. The controller starts from zero and is learned as in the
 * thesis. */
#include "fsw/adaptive/rcac_state.h"
#include "fsw/devices/units.h"

#define DEAD_ZONE 5     /* times the noise in the rate error */
#define BELIEVED 0.1    /* of the rate error: a larger innovation is not the command's doing */
#define NEW_EASING 0.02 /* the gains are recomputed when the easing has changed by this, */
#define NEW_EFFECT 0.01 /* the effect by this share, */
#define NEW_NOISE 0.3   /* or the noise by this share */

static bool has_moved(const Response *was, const Response *is)
{
    const mat3 change = mat3_step(is->effect, -1, was->effect);
    const bool effect =
        mat3_trace(change) != 0 && mat3_norm(mat3_product(change, was->inertia)) > NEW_EFFECT;
    return effect || was->lag != is->lag || fabs(is->noise - was->noise) > NEW_NOISE * was->noise;
}

/* The performance is in units of the control that would undo it in one tick, so each Markov
 * parameter is the identity. The control penalty then sets the loop's bandwidth. */
OUT_OF_LINE static void retune(RcacState *state, const Vehicle *vehicle, const Response *response)
{
    Learner *learner = &state->learners[0];
    state->response = *response;
    state->easing = state->notch.easing;
    state->gains = loop_gains_for(vehicle, response, state->easing);
    if (!state->unit) {
        state->unit = vehicle->limited ? 1
                                       : state->gains.weakest * mat3_norm(state->gains.inertia) /
                                             NORM_OVER_WORST;
    }
    for (int i = 0; i < 9 * learner->settings.markov_count; i++) {
        learner->markov[i] = i % 9 % 4 == 0;
    }
    vec3_store(((vec3){1, 1, 1}), learner->weights);
    learner->settings.control_weight = 1 / (state->gains.bandwidth * vehicle->period) - 1;
    learner_retune(learner);
}

HOT vec3 rcac_auto_step(const Vehicle *vehicle, RcacState *state, const Situation *now,
                        bool changed)
{
    if (!now->response.known) {
        return VEC3_ZERO;
    }
    if (changed || has_moved(&state->response, &now->response) ||
        fabs(state->notch.easing - state->easing) > NEW_EASING) {
        retune(state, vehicle, &now->response);
    }
    const LoopGains *gains = &state->gains;
    const double h = vehicle->period, noise = state->response.noise,
                 gain = gains->bandwidth / gains->weakest;
    const Prediction next = predictor_step(&state->predictor, vehicle, gains, now);
    vec3 rate_error = governor_rate_error(vehicle, gains, &now->state, &next);
    if (!gains->averaged) {
        rate_error = notch_step(&state->notch, vehicle, gains, noise,
                                now->state.modelled ? VEC3_ZERO : next.surprise, rate_error);
    } else if (now->planned) { /* the rate that the plan's torque would add in a time constant */
        rate_error = vec3_scale(mat3_apply(state->response.effect, now->planned_torque),
                                -1 / gains->bandwidth);
    }

    /* z is the last tick's rate error, as changed by its command and by the innovation since. */
    const double size = vec3_dot(state->rate_error, state->rate_error);
    const vec3 surprise = vec3_limit(next.surprise, BELIEVED * sqrt(size));
    const vec3 unit = vec3_scale(vehicle->reach, state->unit);
    const vec3 undoing =
        vec3_scale(mat3_apply(gains->inertia, vec3_add(state->rate_error, surprise)), 1 / h);
    double z[3], y[3], applied[3], u[3];
    vec3_store(vec3_over(vec3_add(undoing, now->applied_torque), unit), z);
    vec3_store(vec3_scale(rate_error, gain), y);
    vec3_store(vec3_over(now->applied_torque, unit), applied);

    /* Where the last demand was as right as the gyro can tell, it teaches nothing. So a hold
     * neither moves Θ nor winds up its covariance. */
    const vec3 wrong = vec3_step(state->rate_error, 1 / gains->bandwidth,
                                 mat3_apply(state->response.effect, state->demand));
    const double floor = DEAD_ZONE * DEAD_ZONE * noise * noise * gains->rate_gain;
    const bool telling = now->adapting && vec3_dot(wrong, wrong) > floor;
    const double attention = telling ? 1 / ((size + 4 * floor) * gain * gain) : 0;
    state->rate_error = rate_error;
    learner_step(&state->learners[0], z, y, applied, attention, u);
    return vec3_times(vec3_load(u), unit);
}
