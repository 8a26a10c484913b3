/* Divides the steering between the law and the coils' plan, where wheels cannot do it all. */
#include "fsw/executive/flight.h"

#define LEAD 0.05 /* [rad] of error that the law is shown at most, so that it spares the wheels */
#define DAMPING 4 /* orbit rates, at which coils take momentum out while there is no plan */

/* Coils alone fly a law's own torque, unless that law asks for the plan. */
static bool wants_plan(const Flight *flight)
{
    const FlightConfig *config = &flight->config;
    const bool asks =
        flight->modes.mode != MODE_POINT || flight->safe_law || flight->demand.measured;
    return flight->actuation.shared ||
           (config->navigation.filter == NAVIGATION_FILTER_MEKF && asks);
}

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

OUT_OF_LINE void flight_plan_coils(Flight *flight)
{
    const Vehicle *vehicle = &flight->config.vehicle;
    const mat3 *span = &flight->actuation.span;
    Situation *now = &flight->now;
    const int32_t needs = VALID_ATTITUDE | VALID_RATE | VALID_FIELD;
    now->planned = wants_plan(flight) && !flight->reference.rate_only &&
                   !(needs & ~now->state.valid) &&
                   coil_plan_step(&flight->coil_plan, &flight->config, span, &flight->reference,
                                  now, &now->planned_torque);
    if (!now->planned) {
        const vec3 momentum = vec3_add(mat3_apply(vehicle->inertia, now->error.omega_BR_B),
                                       now->state.stored_momentum);
        now->planned_torque = vec3_scale(momentum, -DAMPING * vehicle->orbit_rate);
    }
    const int rank = flight->actuation.shared ? (int)(mat3_trace(*span) + 0.5) : -1;
    if (rank + 1 != flight->shared_rank) {
        flight->shared_rank = rank + 1;
        events_raise(&flight->events, EVENT_CODE_SHARED, rank);
    }
    if (flight->actuation.shared) {
        now->error = within(span, now);
    }
}
