#include "fsw/control/rate_damping.h"

size_t rate_damping_bytes(const RateDamping *law, const Vehicle *vehicle)
{
    (void)law, (void)vehicle;
    return 0;
}

void rate_damping_step(const RateDamping *law, const Vehicle *vehicle, void *state,
                       const Situation *now, Demand *demand)
{
    (void)state;
    const vec3 feedforward = law->feedforward ? law_feedforward(vehicle, now) : VEC3_ZERO;
    demand->value = vec3_sub(feedforward, mat3_apply(law->P, now->error.omega_BR_B));
}
