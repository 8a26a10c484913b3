#include "fsw/adaptive/predictor.h"

#include "fsw/devices/units.h"

/* `ago` is in ticks. */
static vec3 impulse_until(const Predictor *self, double ago)
{
    double sums[3];
    const History impulses = {self->impulses.ring, 3, self->impulses.length, self->impulses.newest};
    history_read(&impulses, ago, sums); /* whose loops the compiler now knows the length of */
    return vec3_load(sums);
}

/* The gyro's bias and its slow noise show as a turn that the attitude did not make. */
static void follow_bias(Predictor *self, const Vehicle *vehicle, const LoopGains *gains,
                        const Estimate *state)
{
    const vec3 half = quat_short_way(quat_between(self->attitude, state->attitude)).v;
    const vec3 turned = vec3_scale(half, (2 + vec3_dot(half, half) / 3) / vehicle->period);
    const vec3 mean = vec3_scale(vec3_add(self->read, state->rate), 0.5);
    vec3_grow(&self->bias, gains->bias_gain, vec3_sub(vec3_sub(mean, turned), self->bias));
}

Prediction predictor_step(Predictor *self, const Vehicle *vehicle, const LoopGains *gains,
                          const Situation *now)
{
    const Estimate *state = &now->state;
    const mat3 effect = now->response.effect;
    const double h = vehicle->period, lag = now->response.lag;
    double applied[3];
    vec3_store(now->applied_torque, applied);
    history_add(&self->impulses, applied, h);
    const vec3 arrived = impulse_until(self, lag / h);
    const vec3 gyroscopic = gains->averaged ? VEC3_ZERO : units_gyroscopic(&now->response, state);
    Prediction next = {.surprise = VEC3_ZERO};
    if (self->started && now->time < self->time + NEXT_TICK * h) {
        if (state->valid & VALID_ATTITUDE) {
            follow_bias(self, vehicle, gains, state);
        }
        const vec3 coasting = vec3_step(self->steady, 0.5, vec3_add(self->gyroscopic, gyroscopic));
        self->rate = vec3_add(vec3_step(self->rate, h, coasting),
                              mat3_apply(effect, vec3_sub(arrived, self->arrived)));
        if (state->fresh & VALID_RATE && !now->stale) {
            const vec3 innovation = vec3_sub(vec3_sub(state->rate, self->bias), self->rate);
            next.surprise = vec3_scale(innovation, gains->rate_gain);
            vec3_gain(&self->rate, next.surprise);
            vec3_grow(&self->steady, gains->trim, next.surprise);
        }
    } else {
        self->rate = vec3_sub(state->rate, self->bias);
    }
    self->started = true;
    self->time = now->time;
    self->attitude = state->attitude;
    self->read = state->rate;
    self->arrived = arrived;
    self->gyroscopic = gyroscopic;

    /* What the commands that are on their way will add to the rate, by half the lag and by all. */
    const vec3 coasting = vec3_add(self->steady, gyroscopic), aim = now->error.omega_RN_B;
    next.drift = vec3_add(vec3_sub(coasting, now->error.domega_RN_B), vec3_cross(self->rate, aim));
    const vec3 pending = mat3_apply(effect, vec3_sub(impulse_until(self, 0), arrived));
    const vec3 midway = mat3_apply(effect, vec3_sub(impulse_until(self, lag / h / 2), arrived));
    const vec3 rate_error = vec3_sub(self->rate, aim),
               error = quat_to_rotation_vector(now->error.q_BR);
    const vec3 mean = vec3_step(vec3_step(rate_error, lag / 2, next.drift), 1.0 / 6,
                                vec3_step(pending, 4, midway));
    next.rate_error = vec3_add(vec3_step(rate_error, lag, next.drift), pending);
    next.error = vec3_dot(error, error) > 0 ? vec3_step(error, lag, mean) : error;
    return next;
}
