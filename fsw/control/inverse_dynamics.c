#include "fsw/control/inverse_dynamics.h"

#define MOST_TICKS 1e7 /* of delay, so that any count fits an int */

typedef struct {
    int32_t filled, newest;
    vec3 sigma[];
} History;

static double delay_ticks(const InverseDynamics *law, const Vehicle *vehicle)
{
    return clamp(law->tau / vehicle->period, 0, MOST_TICKS);
}

size_t inverse_dynamics_bytes(const InverseDynamics *law, const Vehicle *vehicle)
{
    return sizeof(History) + ((size_t)delay_ticks(law, vehicle) + 2) * sizeof(vec3);
}

/* σ(t − τ), linear between ticks. Before the first tick it is the first value. */
static vec3 remember(History *history, vec3 sigma, double ticks)
{
    const int whole = (int)ticks, length = whole + 2;
    history->newest = history->filled ? (history->newest + 1) % length : 0;
    history->filled += history->filled < length;
    history->sigma[history->newest] = sigma;
    const int later = history->filled > whole ? (history->newest + 2) % length : 0;
    const int earlier = history->filled == length ? (history->newest + 1) % length : 0;
    const vec3 change = vec3_sub(history->sigma[earlier], history->sigma[later]);
    return vec3_step(history->sigma[later], ticks - whole, change);
}

void inverse_dynamics_step(const InverseDynamics *law, const Vehicle *vehicle, void *state,
                           const Situation *now, Demand *demand)
{
    const vec3 sigma = now->error.sigma_BR, omega = now->error.omega_BR_B;
    const vec3 delayed = remember(state, sigma, delay_ticks(law, vehicle));
    const double s = 1 + vec3_dot(sigma, sigma);
    const vec3 damping = vec3_scale(omega, law->P + vec3_dot(omega, sigma));
    const vec3 stiffness = vec3_scale(sigma, 4 * law->K / s - vec3_dot(omega, omega) / 2);
    const vec3 echo =
        vec3_scale(mrp_kinematics(vec3_scale(sigma, -1), delayed), 4 * law->R / (s * s));
    const vec3 omega_dot = vec3_sub(echo, vec3_add(damping, stiffness));
    demand->value =
        vec3_add(mat3_apply(vehicle->inertia, omega_dot), law_feedforward(vehicle, now));
}
