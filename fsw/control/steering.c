#include "fsw/control/steering.h"

size_t steering_bytes(const Steering *law, const Vehicle *vehicle)
{
    (void)law, (void)vehicle;
    return sizeof(vec3);
}

void steering_step(const Steering *law, const Vehicle *vehicle, void *state, const Situation *now,
                   Demand *demand)
{
    const vec3 sigma = now->error.sigma_BR, delta_omega = now->error.omega_BR_B;
    const vec3 v = vec3_scale(mat3_apply(law->K, sigma), -1);
    const vec3 v_dot = vec3_scale(mat3_apply(law->K, mrp_kinematics(sigma, delta_omega)), -0.25);
    const double bound = law->max_rate * law->max_rate;
    const double ease = 1 / sqrt(1 + vec3_dot(v, v) / bound);
    const vec3 steered_dot =
        vec3_scale(vec3_step(v_dot, -ease * ease * vec3_dot(v, v_dot) / bound, v), ease);
    const vec3 e = vec3_step(delta_omega, -ease, v);

    vec3 *integral = state;
    if (now->scale == 1 && mat3_norm(law->Ki) > 0) {
        vec3_grow(integral, vehicle->period, e);
    }
    const vec3 feedback = vec3_add(mat3_apply(law->P, e), mat3_apply(law->Ki, *integral));
    const vec3 servo = vec3_sub(mat3_apply(vehicle->inertia, steered_dot), feedback);
    demand->value = vec3_add(servo, law_feedforward(vehicle, now));
}
