/* Calls flight's parts in their order, and passes what each needs from the others. */
#include "fsw/executive/flight.h"

#include "fsw/executive/dispatch.h"

size_t flight_commissioning_bytes(const FlightConfig *config)
{
#if FSW_COMMISSIONING
    Measuring counted;
    return measuring_claim(&counted, config, &(Arena){NULL, 0});
#endif
    (void)config;
    return 0;
}

size_t flight_bytes(const FlightConfig *config)
{
    return sizeof(Flight) + flight_law_bytes(config) + flight_commissioning_bytes(config);
}

void flight_power_on(Flight *flight)
{
    const FlightConfig *config = flight->uploaded;
    const size_t kept = offsetof(Flight, config);
    memset((unsigned char *)flight + kept, 0, sizeof(Flight) + flight_law_bytes(config) - kept);
    flight->config = *config;
#if FSW_COMMISSIONING
    Arena arena = {flight->law_state + flight->law_room / sizeof(double), 0};
    memset(arena.block, 0, flight->commissioning_room);
    measuring_claim(&flight->measuring, config, &arena);
    responses_fill(&flight->config.protection);
#endif
    flight->commanding.waiting = flight->commanding.staged = 0;
    flight->commanding.reshaped = false;
    flight->modes.mode = config->modes.start;
    flight->modes.automatic = config->modes.automatic;
    flight->now.state.attitude = QUAT_IDENTITY;
    flight->now.scale = 1;
    flight->now.adapting = true;
    actuation_fit(&flight->actuation, &config->vehicle, &flight->responses.health);
}

Flight *flight_start(void *memory, size_t bytes, const FlightConfig *config,
                     const Waypoint *waypoints)
{
    if (bytes < flight_bytes(config)) {
        return NULL;
    }
    Flight *flight = memset(memory, 0, sizeof(Flight));
    flight->uploaded = config;
    flight->waypoints = waypoints;
    flight->commissioning_room = flight_commissioning_bytes(config);
    flight->law_room = bytes - sizeof(Flight) - flight->commissioning_room;
    flight_power_on(flight);
    return flight;
}

#if FSW_COMMISSIONING
static bool is_protected(const Flight *flight)
{
    return FSW_PROTECTION && flight->config.protection.enabled;
}

static void heed_measuring(Flight *flight, uint32_t requests)
{
    Commissioning *commissioning = &flight->measuring.commissioning;
    const bool coils = requests & REQUEST_COILS && units_are_coils(&flight->config.vehicle);
    if (requests & (REQUEST_RESPONSE | REQUEST_COMMISSIONING) || coils ||
        (requests & REQUEST_RETRY && commissioning->phase != COMMISSIONING_KNOWN)) {
        commissioning_forget(commissioning, &flight->now.response);
    }
    if (requests & REQUEST_COMMISSIONING) {
        measuring_start(&flight->measuring, &flight->config, &flight->now.state);
    }
#if FSW_COIL_CHECK
    if (requests & REQUEST_COILS) {
        coil_check_forget(&flight->measuring.coil_check);
    }
#endif
}
#endif

/* Does what responses, telecommands and the other parts have asked for. `time` is the tick's. */
OUT_OF_LINE static void heed(Flight *flight, double time)
{
    const FlightConfig *config = &flight->config;
    uint32_t requests = flight->responses.requests;
    flight->responses.requests = 0;
    if (requests & REQUEST_RESET) {
        flight_power_on(flight);
        events_raise(&flight->events, EVENT_CODE_RESET, 0);
        modes_enter(&flight->modes, flight->modes.mode, time, &flight->events);
    }
    if (FSW_COMMISSIONING && requests & REQUEST_SAFE_MODE) {
        flight->modes.automatic = false;
        modes_enter(&flight->modes, config->almanac.degree ? MODE_SUN_SAFE : MODE_DETUMBLE, time,
                    &flight->events);
        requests |= REQUEST_LAW;
    }
    if (requests & REQUEST_ACTUATORS) {
        actuation_fit(&flight->actuation, &config->vehicle, &flight->responses.health);
    }
#if FSW_ORBIT
    if (requests & REQUEST_NEW_ORBIT) {
        navigation_take_elements(&flight->navigator, config, &flight->now.state, flight->now.time);
    }
#endif
#if FSW_FILTER
    if (requests & REQUEST_COILS) {
        mekf_forget_torques(&flight->navigator.filter);
    }
#endif
#if FSW_COMMISSIONING
    heed_measuring(flight, requests);
#endif
    if (requests & REQUEST_LAW || (requests & REQUEST_COILS && units_are_coils(&config->vehicle))) {
        pilot_restart(&flight->pilot, config, flight->law_state,
                      requests & REQUEST_FADE && flight->started);
        flight->commanding.staged = 0;
#if FSW_SHARING
        flight->sharing.plan.ready = false;
        flight->sharing.plan.steps_left = 0;
#endif
    }
#if FSW_PROTECTION
    if (requests & REQUEST_NAVIGATION) {
        navigation_restart(&flight->navigator);
    }
    flight->fdir.law.started &= !(requests & (REQUEST_LAW | REQUEST_NEW_TARGET));
#endif
}

static Commanded commanded(Flight *flight)
{
    return (Commanded){&flight->config,    flight->uploaded,  &flight->modes,   &flight->now,
                       &flight->responses, flight->law_state, flight->law_room, &flight->events};
}

void flight_command(Flight *flight, int64_t tick, const Telecommand *command, Answer *answer)
{
    const Commanded to = commanded(flight);
    const double time = (double)tick * flight->config.vehicle.period;
    flight->events.tick = (int32_t)(tick & INT32_MAX);
    flight->events.id = command->id;
    commanding_take(&flight->commanding, &to, command, time, answer);
    heed(flight, time);
    flight->events.id = 0;
}

OUT_OF_LINE static void run_due(Flight *flight, double time)
{
    const Commanded to = commanded(flight);
    for (int verdict; commanding_run_next(&flight->commanding, &to, time, &verdict);) {
        heed(flight, time);
        events_raise(&flight->events, EVENT_CODE_TAGGED, verdict);
        flight->events.id = 0;
    }
}

/* The quantities without which what flies in this mode commands nothing. */
static int32_t needs(const Flight *flight)
{
    const FlightConfig *config = &flight->config;
    const int mode = flight->modes.mode;
    if (mode == MODE_POINT) {
        const int32_t law = flight->responses.health.safe_law ? VALID_ATTITUDE | VALID_RATE
                                                              : law_needs(config->controller.law);
        return (law | guidance_needs(&config->target)) &
               (flight->aiming.reference.rate_only ? ~VALID_ATTITUDE : ~0);
    }
    const bool b_dot = mode == MODE_DETUMBLE && pilot_detumbles_by_coils(config, &flight->now);
    return mode == MODE_IDLE || b_dot ? 0 : VALID_RATE;
}

#if FSW_COMMISSIONING
static Responder responder(Flight *flight)
{
    return (Responder){&flight->responses, &flight->config, &flight->uploaded->vehicle.actuators,
                       &flight->events};
}

static bool is_supervised(const Flight *flight)
{
    return is_protected(flight) || flight->demand.measured ||
           flight->measuring.commissioning.phase != COMMISSIONING_IDLE;
}

#if FSW_COIL_CHECK
/* Under protection, and where coils are all that a commissioned law has for some axis. */
static bool checks_coils(const Flight *flight)
{
    bool checks = actuation_is_slow(&flight->actuation, &flight->config.vehicle);
#if FSW_PROTECTION
    checks = is_protected(flight) ? sign_monitor_trusts_field(&flight->fdir.signs) : checks;
#endif
    return checks && flight->measuring.coil_check.coils;
}
#endif

/* Commissioning, and then the monitors. The demand is still the last tick's. */
OUT_OF_LINE static void supervise(Flight *flight, const Sensed *sensed)
{
    const FlightConfig *config = &flight->config;
    const DeviceHealth *health = &flight->responses.health;
    const Commissioning *commissioning = &flight->measuring.commissioning;
    const Responder to = responder(flight);
    const int law = config->controller.law;
    const bool points = flight->modes.mode == MODE_POINT && !flight->blind;
    const bool steering =
        points ? health->safe_law || (law != CONTROLLER_LAW_NONE && law != CONTROLLER_LAW_B_DOT)
               : !flight->blind && needs(flight);
    const bool overridden = health->tested[GROUP_COILS] && units_are_coils(&config->vehicle);
    if (measuring_step(&flight->measuring, config, &flight->actuation, &flight->now,
                       steering && !overridden, sensed->elapsed, &flight->events)) {
        flight->responses.requests |= REQUEST_LAW;
    }
    const Observed seen = {
        &flight->navigator,
        &flight->now,
        &flight->actuation,
        commissioning,
        sensed->elapsed,
        steering,
        .law_flies = points && !health->safe_law && !flight_is_probing(flight) &&
                     law_needs(law) == (VALID_ATTITUDE | VALID_RATE),
        .b_dot = flight->demand.kind == DEMAND_KIND_DIPOLE,
        .unserved = measuring_is_wanted(&flight->actuation, &flight->now, &flight->demand) &&
                    !commissioning_can_serve(commissioning)};
    fdir_check_vehicle(&flight->fdir, &to, sensed, &seen);
    if (commissioning->phase == COMMISSIONING_MEASURED &&
        !(flight->responses.requests & REQUEST_NAVIGATION)) {
        flight->responses.requests &=
            ~(uint32_t)REQUEST_RELEARN; /* it is acting on what was just learned */
    }
#if FSW_COIL_CHECK
    CoilCheck *check = checks_coils(flight) ? &flight->measuring.coil_check : NULL;
    if (check) {
#if FSW_PROTECTION
        /* A tachometer that jumps would look like a torque. */
        check->listening &= !flight->navigator.sources.each[SENSOR_WHEELS].rejections;
#endif
        coil_check_step(check, &config->vehicle, &flight->actuation, &flight->now,
                        health->tested[GROUP_COILS], sensed->elapsed, &flight->events);
        fdir_check_coils(&to, check, sensed->elapsed);
    }
    if (is_protected(flight)) {
        fdir_check_detumbling(&flight->fdir, &to, &seen, check);
    }
    flight->actuation.notes_coils = check;
    flight->actuation.tested_coils = check && check->listening ? health->tested[GROUP_COILS] : 0;
    flight->actuation.coil_signs = coil_check_signs(&flight->measuring.coil_check);
#endif
}
#endif

static void navigate(Flight *flight, Sensed *sensed)
{
    const uint32_t spoiled = FSW_COILS && flight->actuation.coils_busy ? MAGNETOMETERS : 0;
    const uint32_t *isolated = &flight->responses.health.isolated[GROUP_SENSORS];
    sensed->arrived = sensors_possible(&flight->config.vehicle, sensed->readings) & ~spoiled;
#if FSW_PROTECTION
    if (is_protected(flight)) {
        const Responder to = responder(flight);
        fdir_check_samples(&flight->fdir, &to, sensed, &flight->navigator, &flight->now, spoiled);
    }
#endif
    sensed->isolated = *isolated;
    flight->now.time = sensed->time;
    flight->now.stale = sensed->readings->valid >= VALID_STALE;
    navigation_update(&flight->navigator, &flight->config, sensed, &flight->now.state,
                      &flight->events);
}

static void guide(Flight *flight, double elapsed)
{
    const FlightConfig *config = &flight->config;
    const Actuation *actuation = &flight->actuation;
    Situation *now = &flight->now;
    (void)elapsed;
#if FSW_ORBIT
    if (flight->modes.automatic) {
        const int32_t wanted =
            guidance_needs(&config->target) | (config->target.rate_only ? 0 : VALID_ATTITUDE);
        if (modes_step(&flight->modes, config, now, wanted, actuation->spans || actuation->shared,
                       actuation_is_slow(actuation, &config->vehicle), elapsed, &flight->events)) {
            flight->responses.requests |= REQUEST_LAW;
            heed(flight, now->time);
        }
    }
#endif
#if FSW_CONES
    if (config->target.keep_out_count) {
        flight->aiming.keeping_out.sigma =
            sqrt(mat3_trace(navigation_covariance(&flight->navigator, &config->vehicle)));
        flight->aiming.keeping_out.waiting = flight_is_probing(flight);
    }
#endif
    aiming_step(&flight->aiming, config, flight->waypoints, &flight->modes, actuation, now,
                &flight->events);
    const bool blind = needs(flight) & ~now->state.valid;
    if (blind != flight->blind) {
        events_raise(&flight->events, blind ? EVENT_CODE_BLIND : EVENT_CODE_SIGHTED, 0);
        flight->blind = blind;
    }
    now->error = guidance_error(&flight->aiming.reference, &now->state);
#if FSW_SHARING
    if (actuation_is_slow(actuation, &config->vehicle)) {
        const bool asks = flight->modes.mode != MODE_POINT || flight->responses.health.safe_law ||
                          flight->demand.measured;
        sharing_step(&flight->sharing, config, actuation, &flight->aiming.reference, asks, now,
                     &flight->events);
    } else if (now->planned || flight->sharing.rank) { /* a wheel has come back */
        now->planned = false;
        flight->sharing.rank = 0;
    }
#endif
}

bool flight_sense(Flight *flight, int64_t tick, const Readings *readings)
{
    const DeviceHealth *health = &flight->responses.health;
    const double time = (double)tick * flight->config.vehicle.period;
    flight->events.tick = (int32_t)(tick & INT32_MAX);
    if (flight->commanding.waiting) {
        run_due(flight, time);
    }
    Sensed sensed = {readings, 0,
                     0,        flight->actuation.following ? flight->actuation.set_points : NULL,
                     time,     flight->started ? time - flight->now.time : 0};
    flight->started = true;
#if FSW_PROTECTION
    Readings turned;
    if (health->reversed_gyro | health->reversed_field) {
        turned = *readings;
        turned.rate = vec3_flipped(turned.rate, health->reversed_gyro);
        turned.field = vec3_flipped(turned.field, health->reversed_field);
        sensed.readings = &turned;
    }
#endif
    navigate(flight, &sensed);
    guide(flight, sensed.elapsed);
#if FSW_COMMISSIONING
    if (is_supervised(flight)) {
        supervise(flight, &sensed);
        if (flight->responses.requests) {
            heed(flight, time);
        }
    }
#endif
    flight->demand.kind = DEMAND_KIND_TORQUE;
    flight->demand.value = VEC3_ZERO;
    flight->demand.singular = flight->demand.measured = flight->demand.ringing = false;
    const bool own_law = flight->modes.mode == MODE_POINT && !health->safe_law;
    if (!flight->blind && !own_law) {
        pilot_fly_safely(&flight->pilot, &flight->config, flight->modes.mode,
                         flight->actuation.shared, &flight->now, &flight->demand);
    }
    return !flight->blind && own_law;
}

void flight_act(Flight *flight, Commands *commands)
{
    const FlightConfig *config = &flight->config;
    const DeviceHealth *health = &flight->responses.health;
    Situation *now = &flight->now;
    Demand *demand = &flight->demand;
    if (!pilot_check(&flight->pilot, config, flight->law_state, demand, &flight->events)) {
        flight->responses.requests |= REQUEST_LAW;
        heed(flight, now->time);
        events_raise(&flight->events, EVENT_CODE_LAW_RESTARTED, 0);
    }
    if (flight->pilot.fading) {
        pilot_fade(&flight->pilot, config->vehicle.period, now, demand);
    }
    const bool b_dot = FSW_COILS && demand->kind == DEMAND_KIND_DIPOLE;
#if FSW_COMMISSIONING
    if (is_supervised(flight)) {
        measuring_act(&flight->measuring, config, &flight->actuation, now, flight->pilot.fading,
                      demand, &flight->events);
        flight->actuation.tested_wheel = health->tested[GROUP_WHEELS];
        if (b_dot && health->b_dot) {
            demand->value = vec3_scale(demand->value, health->b_dot == B_DOT_STOPPED ? 0 : -1);
        }
    } else { /* as when a telecommand has switched protection off */
        flight->actuation.tested_wheel = 0;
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
    /* In a tumble with no gyro, a filter that is lost makes up a dipole. */
    flight->actuation.cancels = effort && !health->b_dot && !(b_dot && now->state.modelled);
    const Given given = actuation_step(&flight->actuation, config, now, demand, active, commands,
                                       effort, &flight->events);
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
