#include "fsw/executive/flight.h"

#include "fsw/executive/dispatch.h"

#define FADE_TIME 2.0 /* [s] over which a change of law is spread */

#define SHORTEST_FADE 5  /* ticks, so that a slow loop fades too, */
#define LONGEST_FADE 1e6 /* and so that a fast one's count fits an int */

static int fade_ticks(const Flight *flight)
{
    return (int)clamp(FADE_TIME / flight->config.vehicle.period, SHORTEST_FADE, LONGEST_FADE);
}

static void navigate(Flight *flight, const Readings *readings, double time, double elapsed)
{
    Situation *now = &flight->now;
    const int32_t disturbed = flight->actuation.coils_busy ? VALID_FIELD : 0;
    int32_t fresh = navigation_screen(&flight->config.vehicle, readings) & ~disturbed;
    if (flight_is_protected(flight)) {
        fresh = PROTECTION_OR(0, flight_believe(flight, readings, fresh, disturbed, elapsed));
    }
    now->time = time;
    now->stale = readings->valid >= VALID_STALE;
    navigation_update(&flight->navigator, &flight->config, readings, fresh, time, elapsed,
                      &now->state);
#if FSW_ORBIT
    if (flight->navigator.misplaced > 0) {
        events_raise(&flight->events, EVENT_CODE_ORBIT_REPLACED, flight->navigator.misplaced / 1e3);
        flight->navigator.misplaced = 0;
    }
#endif
#if FSW_FILTER
    if (flight->navigator.filter.starts != flight->filter_starts) {
        events_raise(
            &flight->events,
            flight->filter_starts ? EVENT_CODE_FILTER_RESTARTED : EVENT_CODE_FILTER_STARTED, 0);
    }
    flight->filter_starts = flight->navigator.filter.starts;
#endif
}

/* With the axes that are known to be reversed turned round. */
static void navigate_rightly(Flight *flight, const Readings *readings, double time, double elapsed)
{
#if FSW_PROTECTION
    Readings turned;
    if (flight->sensor_signs.gyro | flight->sensor_signs.magnetometer) {
        turned = *readings;
        sensor_signs_apply(&flight->sensor_signs, &turned);
        readings = &turned;
    }
#endif
    navigate(flight, readings, time, elapsed);
}

#if FSW_COMMISSIONING
static bool oversees(const Flight *flight)
{
    return flight_is_protected(flight) || flight->commissioning.phase != COMMISSIONING_IDLE;
}
#endif

/* The demand of the modes and the law that need no tuning. */
OUT_OF_LINE static void fly_safely(Flight *flight)
{
    const FlightConfig *config = &flight->config;
#if FSW_COILS
    if (flight->modes.mode == MODE_DETUMBLE && flight_detumbles_by_coils(flight)) {
        const BDot law = {config->modes.detumble_gain};
        b_dot_step(&law, &config->vehicle, &flight->detumbler, &flight->now, &flight->demand);
        return;
    }
#endif
    if (flight->now.planned && !flight->actuation.shared) {
        flight->demand.value = flight->now.planned_torque;
    } else if (flight->modes.mode != MODE_IDLE) {
        flight->demand.value = modes_safe_torque(config, &flight->now);
    }
}

bool flight_sense(Flight *flight, int64_t tick, const Readings *readings)
{
    const FlightConfig *config = &flight->config;
    Situation *now = &flight->now;
    const double time = (double)tick * config->vehicle.period;
    flight->events.tick = (int32_t)(tick & INT32_MAX);
    if (flight->commanding.waiting) {
        flight_run_due(flight, time);
    }
    const double elapsed = flight->started ? time - now->time : 0;
    flight->started = true;
    navigate_rightly(flight, readings, time, elapsed);
#if FSW_ORBIT
    if (flight->modes.automatic) {
        const int32_t needs =
            guidance_needs(&config->target) | (config->target.rate_only ? 0 : VALID_ATTITUDE);
        if (modes_step(&flight->modes, config, now, needs,
                       flight->actuation.spans || flight->actuation.shared,
                       actuation_is_slow(&flight->actuation, &config->vehicle), elapsed,
                       &flight->events)) {
            flight_restart_law(flight, false);
        }
    }
#endif
    const bool blind = flight_aim(flight) & ~now->state.valid;
    if (blind != flight->blind) {
        events_raise(&flight->events, blind ? EVENT_CODE_BLIND : EVENT_CODE_SIGHTED, 0);
        flight->blind = blind;
    }
    now->error = guidance_error(&flight->reference, &now->state);
#if FSW_SHARING
    if (actuation_is_slow(&flight->actuation, &config->vehicle)) {
        flight_plan_coils(flight);
    }
#endif
#if FSW_COMMISSIONING
    if (oversees(flight)) {
        flight_commission(flight, elapsed);
    }
#endif
    if (flight_is_protected(flight)) {
        PROTECTION_OR((void)0, flight_protect(flight, elapsed));
    }

    flight->demand.kind = DEMAND_KIND_TORQUE;
    flight->demand.value = VEC3_ZERO;
    flight->demand.singular = flight->demand.measured = flight->demand.ringing = false;
    const bool own_law = flight->modes.mode == MODE_POINT && !flight->safe_law;
    if (!blind && !own_law) {
        fly_safely(flight);
    }
    return !blind && own_law;
}

static void check_law(Flight *flight)
{
    const Demand *demand = &flight->demand;
    const double first_rate =
        demand->kind == DEMAND_KIND_GIMBAL_RATES ? demand->gimbal_rates[0] : 0;
    if (!is_finite(demand->value.x + demand->value.y + demand->value.z + first_rate)) {
        flight_restart_law(flight, false);
        events_raise(&flight->events, EVENT_CODE_LAW_RESTARTED, 0);
    }
    if (demand->singular && !flight->singular) {
        events_raise(&flight->events, EVENT_CODE_SINGULAR, 0);
    }
    flight->singular = demand->singular;
#if FSW_SELF_TUNING
    const double authority = flight->config.controller.law == CONTROLLER_LAW_RCAC
                                 ? rcac_authority(flight->law_state)
                                 : 0;
    if (authority > 0 && !flight->measured) {
        events_raise(&flight->events, EVENT_CODE_AUTHORITY, authority);
    }
    flight->measured = authority > 0;
    const double ringing = flight->measured ? rcac_ringing(flight->law_state) : 0;
    if (ringing > 0 && !flight->ringing) {
        events_raise(&flight->events, EVENT_CODE_RINGING,
                     ringing / (2 * FSW_PI * flight->config.vehicle.period));
    }
    flight->ringing = ringing > 0;
#endif
}

/* After a change of law, the torque starts where it was and slides to the new law's. */
static void fade(Flight *flight)
{
    if (flight->fading < 0) {
        flight->fade = flight->now.applied_torque;
        flight->fading = fade_ticks(flight);
    }
    if (flight->demand.kind == DEMAND_KIND_TORQUE) {
        const double old = (double)flight->fading / fade_ticks(flight);
        flight->demand.value =
            vec3_step(vec3_scale(flight->demand.value, 1 - old), old, flight->fade);
    }
    flight->fading--;
}

void flight_act(Flight *flight, Commands *commands)
{
    const FlightConfig *config = &flight->config;
    Situation *now = &flight->now;
    check_law(flight);
    if (flight->fading) {
        fade(flight);
    }
#if FSW_COMMISSIONING
    if (flight->demand.measured || oversees(flight)) {
        flight_override(flight);
    }
#endif
    const int mode = flight->modes.mode;
    const bool active =
        !flight->blind &&
        (mode == MODE_POINT ? config->controller.law != CONTROLLER_LAW_NONE : mode != MODE_IDLE);
    Effort *effort = NULL;
#if FSW_FILTER
    effort = config->navigation.filter == NAVIGATION_FILTER_MEKF ? &flight->navigator.effort : NULL;
#endif
    flight->actuation.cancels = effort && flight->b_dot == B_DOT_TRUSTED && !flight->doubts_dipole;
    const Given given = actuation_step(&flight->actuation, config, now, &flight->demand, active,
                                       commands, effort, &flight->events);
    now->applied_torque = given.torque;
    now->scale = given.scale;
    for (int i = 0; FSW_CMGS && i < config->vehicle.actuators.cmgs.count; i++) {
        now->applied_gimbal_rates[i] = commands->gimbal_rates[i];
    }
}

void flight_step(Flight *flight, int64_t tick, const Readings *readings, Commands *commands)
{
    if (flight_sense(flight, tick, readings)) {
        const FlightConfig *config = &flight->config;
        law_step(&config->controller, &config->vehicle, flight->law_state, &flight->now,
                 &flight->demand);
    }
    flight_act(flight, commands);
}
