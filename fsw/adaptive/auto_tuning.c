/* RCAC that tunes itself: its Markov parameter is the measured effect, and its performance is the
 * governor's miss, one lag ahead. The controller starts from zero and is learned as in the thesis.
 */
#include "fsw/adaptive/rcac_state.h"
#include "fsw/devices/units.h"

#define DEAD_ZONE 5     /* times the noise in the miss */
#define BELIEVED 0.1    /* of the miss: a larger surprise has other causes than the command */
#define NEW_EASING 0.02 /* the pace is worked out again when the easing has changed by this, */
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
    state->pace = pace_for(vehicle, response, state->easing);
    if (!state->unit) {
        state->unit = vehicle->limited
                          ? 1
                          : state->pace.weakest * mat3_norm(state->pace.inertia) / NORM_OVER_WORST;
    }
    for (int i = 0; i < 9 * learner->settings.markov_count; i++) {
        learner->markov[i] = i % 9 % 4 == 0;
    }
    vec3_store(((vec3){1, 1, 1}), learner->weights);
    learner->settings.control_weight = 1 / (state->pace.bandwidth * vehicle->period) - 1;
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
    const Pace *pace = &state->pace;
    const double h = vehicle->period, noise = state->response.noise,
                 gain = pace->bandwidth / pace->weakest;
    const Prediction next = predictor_step(&state->predictor, vehicle, pace, now);
    vec3 miss = governor_miss(vehicle, pace, &now->state, &next);
    if (!pace->averaged) {
        miss = notch_step(&state->notch, vehicle, pace, noise,
                          now->state.modelled ? VEC3_ZERO : next.surprise, miss);
    } else if (now->planned) { /* the rate that the plan's torque would add in a time constant */
        miss = vec3_scale(mat3_apply(state->response.effect, now->planned_torque),
                          -1 / pace->bandwidth);
    }

    /* z is what has become of the last tick's miss, by its command and by what then surprised. */
    const double size = vec3_dot(state->miss, state->miss);
    const vec3 surprise = vec3_limit(next.surprise, BELIEVED * sqrt(size));
    const vec3 unit = vec3_scale(vehicle->reach, state->unit);
    const vec3 undoing =
        vec3_scale(mat3_apply(pace->inertia, vec3_add(state->miss, surprise)), 1 / h);
    double z[3], y[3], applied[3], u[3];
    vec3_store(vec3_over(vec3_add(undoing, now->applied_torque), unit), z);
    vec3_store(vec3_scale(miss, gain), y);
    vec3_store(vec3_over(now->applied_torque, unit), applied);

    /* Where the last demand was as right as the gyro can tell, it teaches nothing. So a hold
     * neither moves Θ nor winds up its covariance. */
    const vec3 wrong = vec3_step(state->miss, 1 / pace->bandwidth,
                                 mat3_apply(state->response.effect, state->demand));
    const double floor = DEAD_ZONE * DEAD_ZONE * noise * noise * pace->rate_gain;
    const bool telling = now->adapting && vec3_dot(wrong, wrong) > floor;
    const double attention = telling ? 1 / ((size + 4 * floor) * gain * gain) : 0;
    state->miss = miss;
    learner_step(&state->learners[0], z, y, applied, attention, u);
    return vec3_times(vec3_load(u), unit);
}
