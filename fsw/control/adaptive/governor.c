#include "fsw/control/adaptive/governor.h"

#define BRAKING 0.55            /* the share of the authority that a slew plans to stop with */
#define UNLIMITED_AUTHORITY 0.2 /* [rad/s²], flown with actuators that have no limit */

void governor_tune(Governor *self, const Vehicle *vehicle, const Authority *authority)
{
    self->inverse = mat3_inverse(authority->B);
    const double weakest = 1.3 / mat3_norm(self->inverse);
    self->weakest = vehicle->limited ? weakest : UNLIMITED_AUTHORITY;
    const double sampled = 0.3 / (vehicle->period + 0.7 * authority->delay);
    if (vehicle->actuators.primary == ACTUATORS_PRIMARY_MAGNETORQUERS) {
        /* Coils control all three axes only on average, so the loop must be as slow as the orbit.
         */
        self->bandwidth = lesser(sampled, 3 * vehicle->orbit_rate);
        self->slope = lesser(self->bandwidth / 4, 0.5 * vehicle->orbit_rate);
        return;
    }
    const double quiet = 0.08 * self->weakest / (authority->noise + 1e-30);
    self->bandwidth = lesser(lesser(sampled, 4), lesser(25 * sqrt(self->weakest), quiet));
    self->slope = self->bandwidth / 4;
    self->trim = self->bandwidth / 5;
}

/* The rate at which to close an error: linear near zero, then a braking curve, then a cruise that
 * neither fills the rotors nor raises gyroscopic torques past what is at hand. */
static vec3 closing_rate(const Governor *self, const Vehicle *vehicle, const Estimate *state,
                         vec3 error)
{
    const double angle = vec3_norm(error);
    if (angle * self->slope * self->slope < 0.1 * BRAKING * self->weakest) {
        return vec3_scale(error, self->slope);
    }
    const vec3 effort = mat3_apply(self->inverse, vec3_scale(error, 1 / angle));
    const double braking = BRAKING * (vehicle->limited ? 1 / vec3_norm(effort) : self->weakest);
    const double knee = braking / (self->slope * self->slope);
    double speed = angle < knee ? self->slope * angle : sqrt(2 * braking * (angle - knee / 2));
    speed = lesser(speed, sqrt(self->weakest));
    if (vec3_norm(state->stored_momentum) > 0 && vehicle->limited) {
        const vec3 total = vec3_add(mat3_apply(self->inverse, state->rate),
                                    vec3_over(state->stored_momentum, vehicle->reach));
        speed = lesser(speed, 0.7 / vec3_norm(total));
    }
    if (vehicle->capacity > 0) {
        speed =
            lesser(speed, 0.7 * vehicle->capacity / vec3_norm(vec3_times(effort, vehicle->reach)));
    }
    return vec3_scale(error, speed / angle);
}

vec3 governor_miss(Governor *self, const Vehicle *vehicle, const Situation *now)
{
    const vec3 error = quat_to_rotation_vector(now->error.q_BR), rate = now->error.omega_BR_B;
    const double lead = 1 / self->bandwidth;
    /* Had the rate closed on its command as designed, these two terms would cancel. What is left
     * is a steady torque's doing, and the sum takes it up. */
    if (self->started && now->scale == 1) {
        const vec3 change = vec3_sub(now->state.rate, self->last_rate);
        self->sum =
            vec3_step(self->sum, self->trim,
                      vec3_step(vec3_scale(change, lead), vehicle->period, self->last_miss));
    }
    /* The rate lags its command by one time constant, so the command looks that far ahead. */
    const vec3 ahead = vec3_dot(error, error) > 0 ? vec3_step(error, lead, rate) : error;
    const vec3 miss = vec3_add(rate, closing_rate(self, vehicle, &now->state, ahead));
    self->started = true;
    self->last_rate = now->state.rate;
    self->last_miss = vec3_step(miss, -lead, now->error.domega_RN_B);
    return vec3_add(self->last_miss, self->sum);
}
