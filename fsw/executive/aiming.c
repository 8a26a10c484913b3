#include "fsw/executive/aiming.h"

#if FSW_ORBIT
#include "fsw/orbit/ephemeris.h"
#endif

#if FSW_ORBIT
static Reference sky_goal(const FlightConfig *config, const Situation *now)
{
    const Target *target = &config->target;
    const Estimate *state = &now->state;
    const double time = now->time;
    const bool sun = target->pointing == TARGET_POINTING_SUN || target->second == TARGET_SECOND_SUN;
    const bool site = target->pointing == TARGET_POINTING_SITE;
    const Sky sky = {state->position, state->velocity,
                     sun ? ephemeris_sun(&config->almanac, time) : VEC3_ZERO,
                     site ? ephemeris_earth(&config->almanac, time) : QUAT_IDENTITY};
    return guidance_pointing(target, &sky);
}
#endif

static Reference mode_goal(const FlightConfig *config, const Waypoint *waypoints,
                           const ModeState *modes, const Situation *now)
{
    (void)modes;
#if FSW_ORBIT
    if (modes->mode != MODE_POINT) {
        return modes_sun_reference(modes, config, now);
    }
    if (config->target.pointing != TARGET_POINTING_NONE) {
        return sky_goal(config, now);
    }
#endif
    return guidance_goal(&config->target, waypoints, now->time);
}

OUT_OF_LINE static Reference approach(Aiming *self, const FlightConfig *config,
                                      const Waypoint *waypoints, const ModeState *modes,
                                      const Actuation *actuation, const Situation *now,
                                      Events *events)
{
    (void)events;
    const Target *target = &config->target;
    const Estimate *state = &now->state;
    const bool pointing = modes->mode == MODE_POINT;
    const Reference goal = mode_goal(config, waypoints, modes, now);
    const bool placed =
        !(((pointing ? guidance_needs(target) : 0) | VALID_ATTITUDE) & ~state->valid);
#if FSW_CONES
    if (target->keep_out_count && placed && !goal.rate_only) {
        return keeping_out_step(&self->keeping_out, config, actuation, now, &goal, events);
    }
    self->keeping_out.detour.started = false;
#endif
    /* A plan for the coils sets its own rate. */
    if (pointing && placed && is_finite(target->max_rate) && !actuation->shared && !now->planned) {
        return guidance_ramp(&self->ramp, &goal, state->attitude, target->max_rate,
                             config->vehicle.period);
    }
    self->ramp.started = false;
    return goal;
}

void aiming_step(Aiming *self, const FlightConfig *config, const Waypoint *waypoints,
                 const ModeState *modes, const Actuation *actuation, const Situation *now,
                 Events *events)
{
    const Target *target = &config->target;
    const int mode = modes->mode;
    if (mode == MODE_POINT && guidance_holds(target) && !is_finite(target->max_rate) &&
        !target->keep_out_count) {
        self->reference = (Reference){target->attitude, target->rate, VEC3_ZERO, false};
        self->ramp.started = false;
    } else if (mode == MODE_POINT || mode == MODE_SUN_SAFE) {
        self->reference = approach(self, config, waypoints, modes, actuation, now, events);
    } else {
        self->reference = (Reference){now->state.attitude, VEC3_ZERO, VEC3_ZERO, true};
        self->ramp.started = false;
#if FSW_CONES
        self->keeping_out.detour.started = false;
#endif
    }
}

bool aiming_is_interim(const Aiming *self, const FlightConfig *config, const ModeState *modes,
                       const Situation *now)
{
    if (modes->mode != MODE_POINT) {
        return self->reference.rate_only || modes->automatic;
    }
#if FSW_CONES
    if (self->keeping_out.detour.started && !self->keeping_out.detour.joined) {
        return true;
    }
#endif
    const int32_t needs = VALID_ATTITUDE | guidance_needs(&config->target);
    return self->reference.rate_only || needs & ~now->state.valid ||
           (self->ramp.started && self->ramp.under_way);
}
