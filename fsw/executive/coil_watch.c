/* Runs the check on the coils and the guard on B-dot, and acts on what they find. */
#include "fsw/executive/flight.h"

#if FSW_COIL_CHECK
#define ALIASED_TURN 1.0 /* [rad] within the loop's lag, past which B-dot pushes the wrong way */

/* Under protection, and where they are all that a commissioned law has. */
bool flight_checks_coils(const Flight *flight)
{
    const bool commissioned =
        flight->commissioning.phase != COMMISSIONING_IDLE || flight->demand.measured;
    return flight->coil_check.coils &&
           PROTECTION_OR(true, sensor_signs_trust_field(&flight->sensor_signs)) &&
           (flight_is_protected(flight) ||
            (commissioned && actuation_is_slow(&flight->actuation, &flight->config.vehicle)));
}

void flight_watch_coils(Flight *flight, double elapsed)
{
    Vehicle *vehicle = &flight->config.vehicle;
    if (coil_check_step(&flight->coil_check, vehicle, &flight->actuation, &flight->now,
                        OF_FILTER(&flight->navigator, bias, VEC3_ZERO), elapsed, &flight->events)) {
        flight->pumping = (Pumping){0};
        flight->b_dot = B_DOT_TRUSTED;
#if FSW_FILTER
        mekf_forget_torques(&flight->navigator.filter);
#endif
        if (units_are_coils(vehicle)) {
            flight_start_law_afresh(flight);
        }
    }
}

/* A tumble that grows under B-dot has the coils measured. Where they cannot be, they are tried the
 * other way round, and then stopped. So they are if measuring them again and again is no help. */
static void guard_b_dot(Flight *flight)
{
    const Vehicle *vehicle = &flight->config.vehicle;
    const Estimate *state = &flight->now.state;
    CoilCheck *check = &flight->coil_check;
    if (check->probing && check->listening && flight_checks_coils(flight)) {
        flight->pumping = (Pumping){0};
    } else if (flight->b_dot != B_DOT_STOPPED &&
               pumping_step(&flight->pumping, vehicle, &flight->now)) {
        const double lag = vehicle->delay + channel_interval(vehicle, CHANNEL_FIELD);
        const bool measurable =
            state->valid & VALID_RATE && !state->modelled && flight_checks_coils(flight);
        if (!measurable && !flight->doubts_dipole && vec3_norm(state->dipole) > 0) {
            flight->doubts_dipole = true; /* a filter that is lost makes up a dipole */
        } else if (!measurable || check->baffled || check->probes >= MOST_COIL_PROBES ||
                   vec3_norm(state->rate) * lag > ALIASED_TURN) {
            flight->b_dot =
                measurable || flight->b_dot == B_DOT_REVERSED ? B_DOT_STOPPED : B_DOT_REVERSED;
            events_raise(&flight->events, EVENT_CODE_MISWIRED,
                         flight->b_dot == B_DOT_STOPPED ? DEVICE_ALL_COILS : DEVICE_COILS);
        } else {
            coil_check_probe(check, &flight->events);
        }
    }
    if (flight->b_dot != B_DOT_TRUSTED) {
        flight->demand.value =
            flight->b_dot == B_DOT_STOPPED ? VEC3_ZERO : vec3_scale(flight->demand.value, -1);
    }
}

void flight_guard_coils(Flight *flight)
{
    if (flight_is_protected(flight) && flight->demand.kind == DEMAND_KIND_DIPOLE) {
        guard_b_dot(flight);
    }
    flight->actuation.notes_coils = flight_checks_coils(flight);
    flight->actuation.probes_coils =
        flight->actuation.notes_coils && flight->coil_check.probing && flight->coil_check.listening;
    flight->actuation.coil_signs = coil_check_signs(&flight->coil_check);
}
#endif
