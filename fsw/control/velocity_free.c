#include "fsw/control/velocity_free.h"

typedef struct {
    bool started;
    vec3 z, last_sigma;
    quat last_error;
} Filter;

size_t velocity_free_bytes(const VelocityFree *law, const Vehicle *vehicle)
{
    (void)law, (void)vehicle;
    return sizeof(Filter);
}

void velocity_free_step(const VelocityFree *law, const Vehicle *vehicle, void *state,
                        const Situation *now, Demand *demand)
{
    Filter *filter = state;
    const quat q = quat_continuing(now->error.q_BR, filter->last_error);
    const vec3 sigma = vec3_scale(q.v, 1 / greater(1 + q.w, LAW_NEAR_SINGULAR));
    vec3 z = filter->z;
    if (filter->started) { /* the trapezoidal rule */
        const double half_tick = vehicle->period / 2;
        const mat3 half = mat3_scale(mat3_step(law->N, 1, law->M), half_tick);
        const vec3 input = mat3_apply(law->N, vec3_add(sigma, filter->last_sigma));
        const vec3 driven = vec3_step(vec3_sub(z, mat3_apply(half, z)), half_tick, input);
        z = mat3_apply(mat3_inverse(mat3_step(mat3_diagonal(1), 1, half)), driven);
    }
    *filter = (Filter){true, z, sigma, q};
    demand->singular = 1 + q.w < LAW_NEAR_SINGULAR;
    const vec3 spring = mat3_apply(law->K, mat3_apply(law->N, vec3_sub(sigma, z)));
    demand->value = vec3_scale(mrp_kinematics(vec3_scale(sigma, -1), spring), -0.25);
}
