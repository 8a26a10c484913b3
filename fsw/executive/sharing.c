#include "fsw/executive/sharing.h"

#define LEAD 0.05 /* [rad] of error that the law is shown at most, so that it spares the wheels */
#define DAMPING 4 /* orbit rates, at which coils take momentum out while there is no plan */

/* The law is shown only the error about the wheels' axes, as if the reference shared the rest. */
static TrackingError within(const mat3 *span, const Situation *now)
{
    const TrackingError *error = &now->error;
    const quat q_BR = quat_from_rotation_vector(
        vec3_limit(mat3_apply(*span, quat_to_rotation_vector(error->q_BR)), LEAD));
    const vec3 omega_BR_B = mat3_apply(*span, error->omega_BR_B);
    return (TrackingError){q_BR, quat_to_mrp(q_BR), omega_BR_B,
                           vec3_sub(now->state.rate, omega_BR_B),
                           mat3_apply(*span, error->domega_RN_B)};
}

OUT_OF_LINE void sharing_step(Sharing *self, const FlightConfig *config, const Actuation *actuation,
                              const Reference *reference, bool asks, Situation *now, Events *events)
{
    const Vehicle *vehicle = &config->vehicle;
    const mat3 *span = &actuation->span;
    const bool wanted =
        actuation->shared || (config->navigation.filter == NAVIGATION_FILTER_MEKF && asks);
    const int32_t needs = VALID_ATTITUDE | VALID_RATE | VALID_FIELD;
    now->planned = wanted && !reference->rate_only && !(needs & ~now->state.valid) &&
                   coil_plan_step(&self->plan, config, span, reference, now, &now->planned_torque);
    if (!now->planned) {
        const vec3 momentum = vec3_add(mat3_apply(vehicle->inertia, now->error.omega_BR_B),
                                       now->state.stored_momentum);
        now->planned_torque = vec3_scale(momentum, -DAMPING * vehicle->orbit_rate);
    }
    const int rank = actuation->shared ? (int)(mat3_trace(*span) + 0.5) : -1;
    if (rank + 1 != self->rank) {
        self->rank = rank + 1;
        events_raise(events, EVENT_CODE_SHARED, rank);
    }
    if (actuation->shared) {
        now->error = within(span, now);
    }
}
