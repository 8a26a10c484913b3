/* The reference for each mode: the target or the Sun, by way of a ramp or round the cones. */
#include "fsw/executive/dispatch.h"
#include "fsw/executive/flight.h"
#if FSW_ORBIT
#include "fsw/orbit/ephemeris.h"
#endif

#if FSW_ORBIT
static Reference sky_goal(const Flight *flight)
{
    const FlightConfig *config = &flight->config;
    const Target *target = &config->target;
    const Estimate *state = &flight->now.state;
    const double time = flight->now.time;
    const bool sun = target->pointing == TARGET_POINTING_SUN || target->second == TARGET_SECOND_SUN;
    const bool site = target->pointing == TARGET_POINTING_SITE;
    const Sky sky = {state->position, state->velocity,
                     sun ? ephemeris_sun(&config->almanac, time) : VEC3_ZERO,
                     site ? ephemeris_earth(&config->almanac, time) : QUAT_IDENTITY};
    return guidance_pointing(target, &sky);
}
#endif

static Reference mode_goal(const Flight *flight)
{
#if FSW_ORBIT
    if (flight->modes.mode != MODE_POINT) {
        return modes_sun_reference(&flight->modes, &flight->config, &flight->now);
    }
    if (flight->config.target.pointing != TARGET_POINTING_NONE) {
        return sky_goal(flight);
    }
#endif
    return guidance_goal(&flight->config.target, flight->waypoints, flight->now.time);
}

OUT_OF_LINE static Reference approach(Flight *flight)
{
    const Target *target = &flight->config.target;
    const Estimate *state = &flight->now.state;
    const bool pointing = flight->modes.mode == MODE_POINT;
    const Reference goal = mode_goal(flight);
    const bool placed =
        !(((pointing ? guidance_needs(target) : 0) | VALID_ATTITUDE) & ~state->valid);
#if FSW_CONES
    if (target->keep_out_count && placed && !goal.rate_only) {
        return flight_keep_out(flight, &goal);
    }
    flight->detour.started = false;
#endif
    /* A plan for the coils sets its own pace. */
    if (pointing && placed && is_finite(target->max_rate) && !flight->actuation.shared &&
        !flight->now.planned) {
        return guidance_ramp(&flight->ramp, &goal, state->attitude, target->max_rate,
                             flight->config.vehicle.period);
    }
    flight->ramp.started = false;
    return goal;
}

int32_t flight_aim(Flight *flight)
{
    const Target *target = &flight->config.target;
    const int mode = flight->modes.mode;
    if (mode == MODE_POINT && guidance_holds(target) && !is_finite(target->max_rate) &&
        !target->keep_out_count) {
        flight->reference = (Reference){target->attitude, target->rate, VEC3_ZERO, false};
        flight->ramp.started = false;
    } else if (mode == MODE_POINT || mode == MODE_SUN_SAFE) {
        flight->reference = approach(flight);
    } else {
        flight->reference = (Reference){flight->now.state.attitude, VEC3_ZERO, VEC3_ZERO, true};
        flight->ramp.started = false;
#if FSW_CONES
        flight->detour.started = false;
#endif
    }
    if (mode == MODE_POINT) {
        const int32_t needs = flight->safe_law ? VALID_ATTITUDE | VALID_RATE
                                               : law_needs(flight->config.controller.law);
        return (needs | guidance_needs(target)) &
               (flight->reference.rate_only ? ~VALID_ATTITUDE : ~0);
    }
    return mode == MODE_IDLE || (mode == MODE_DETUMBLE && flight_detumbles_by_coils(flight))
               ? 0
               : VALID_RATE;
}
