#include "fsw/control/mrp_pd.h"

typedef struct {
    bool started, integrates;
    int32_t revision;
    vec3 integral; /* [s], of σ */
    vec3 last_sigma, first_rate_error;
} State;

size_t mrp_pd_bytes(const MrpPd *law, const Vehicle *vehicle)
{
    (void)law, (void)vehicle;
    return sizeof(State);
}

/* z = K ∫σ dt + J (δω − δω₀). The integral rests while the actuators are saturated. */
static vec3 integral_state(const MrpPd *law, const Vehicle *vehicle, State *state,
                           const Situation *now)
{
    const TrackingError *error = &now->error;
    if (!state->started) {
        state->started = true;
        state->first_rate_error = error->omega_BR_B;
    } else if (now->scale == 1) {
        const vec3 ends = vec3_add(error->sigma_BR, state->last_sigma);
        state->integral =
            vec3_limit(vec3_step(state->integral, vehicle->period / 2, ends), law->integral_limit);
    }
    state->last_sigma = error->sigma_BR;
    const vec3 change = vec3_sub(error->omega_BR_B, state->first_rate_error);
    return vec3_add(mat3_apply(law->K, state->integral), mat3_apply(vehicle->inertia, change));
}

void mrp_pd_step(const MrpPd *law, const Vehicle *vehicle, void *state, const Situation *now,
                 Demand *demand)
{
    State *own = state;
    if (own->revision != now->revision + 1) {
        own->revision = now->revision + 1;
        own->integrates = mat3_norm(law->Ki) > 0;
    }
    vec3 feedback = law_spring_and_damper(law->K, law->P, &now->error);
    if (own->integrates) {
        const vec3 z = integral_state(law, vehicle, own, now);
        vec3_gain(&feedback, mat3_apply(law->P, mat3_apply(law->Ki, z)));
    }
    const vec3 feedforward = law->feedforward ? law_feedforward(vehicle, now) : VEC3_ZERO;
    demand->value = vec3_sub(vec3_sub(feedforward, law->known_torque), feedback);
}
