#include "fsw/control/b_dot.h"

typedef struct {
    bool started;
    double time; /* [s] of the last sample */
    vec3 field, dipole;
} State;

size_t b_dot_bytes(const BDot *law, const Vehicle *vehicle)
{
    (void)law, (void)vehicle;
    return sizeof(State);
}

void b_dot_step(const BDot *law, const Vehicle *vehicle, void *state, const Situation *now,
                Demand *demand)
{
    (void)vehicle;
    State *last = state;
    const vec3 b = now->state.field;
    if (now->state.fresh & VALID_FIELD) {
        const double weight = (now->time - last->time) * vec3_dot(b, b);
        if (last->started && weight > 0) {
            last->dipole = vec3_scale(vec3_sub(b, last->field), -law->gain / weight);
        }
        *last = (State){true, now->time, b, last->dipole};
    }
    demand->kind = DEMAND_KIND_DIPOLE;
    demand->value = last->dipole;
}
