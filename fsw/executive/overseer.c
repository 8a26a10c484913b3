/* Decides when commissioning runs, and acts on what it and the watches on the wiring find. */
#include "fsw/executive/flight.h"

#define MOST_HISTORY 100 /* ticks of delay that protection alone keeps, which bounds its memory */

#if FSW_COMMISSIONING
#define FEW_UNITS 6 /* always have room to be measured, as a telecommand may enable protection */
#define MOST_SUSPICIONS 3 /* after which a vehicle that still seems wrong is left alone */

/* The law that is aboard and tunes itself, if one is. */
static const Rcac *self_tuning(const Controller *controller)
{
#if FSW_SELF_TUNING
    const bool aboard =
        controller->law == CONTROLLER_LAW_RCAC || controller->loaded >> CONTROLLER_LAW_RCAC & 1;
    if (aboard && controller->rcac.plant == RCAC_PLANT_GOVERNED) {
        return &controller->rcac;
    }
#endif
    (void)controller;
    return NULL;
}

bool flight_commissions(const FlightConfig *config)
{
    return config->protection.enabled || self_tuning(&config->controller);
}

/* [s] */
static double told_delay(const FlightConfig *config)
{
    const Rcac *law = self_tuning(&config->controller);
    return law ? law->delay : lesser(config->vehicle.delay, MOST_HISTORY * config->vehicle.period);
}

static void claim_units(Commissioning *commissioning, const FlightConfig *config, Arena *arena)
{
    const bool rigid = !config->vehicle.linkage.stiffness; /* a linkage is never measured */
    if (rigid && (flight_commissions(config) || units_count(&config->vehicle) <= FEW_UNITS)) {
        commissioning_claim(commissioning, &config->vehicle, told_delay(config), arena);
    }
}

#if FSW_COIL_CHECK
static void claim_coils(CoilCheck *coil_check, const FlightConfig *config, Arena *arena)
{
    const int coils = config->vehicle.actuators.magnetorquers.count;
    if (coils && (flight_commissions(config) || coils <= FEW_UNITS)) {
        coil_check_claim(coil_check, coils, arena);
    }
}
#endif

size_t flight_commissioning_bytes(const FlightConfig *config)
{
    Commissioning commissioning;
    Arena arena = {NULL, 0};
    claim_units(&commissioning, config, &arena);
#if FSW_COIL_CHECK
    CoilCheck coil_check;
    claim_coils(&coil_check, config, &arena);
#endif
    return arena_bytes(&arena, 0);
}

void flight_claim_commissioning(Flight *flight)
{
    Arena arena = {flight->law_state + flight->law_room / sizeof(double), 0};
    memset(arena.block, 0, flight->commissioning_room);
    claim_units(&flight->commissioning, flight->uploaded, &arena);
#if FSW_COIL_CHECK
    claim_coils(&flight->coil_check, flight->uploaded, &arena);
#endif
}

/* Whether the primary actuators are being asked for torque. */
static bool steering(const Flight *flight)
{
    const int mode = flight->modes.mode, law = flight->config.controller.law;
    const bool own_way = law == CONTROLLER_LAW_NONE || law == CONTROLLER_LAW_B_DOT;
    return !flight->blind && mode != MODE_IDLE && !(mode == MODE_POINT && own_way) &&
           !(mode == MODE_DETUMBLE && flight_detumbles_by_coils(flight));
}

static void watch_units(Flight *flight, double elapsed)
{
    const Vehicle *vehicle = &flight->config.vehicle;
    Situation *now = &flight->now;
    Commissioning *commissioning = &flight->commissioning;
    const bool gyro = navigation_has_gyro(&now->state);
    const bool measurable = units_are_fixed(vehicle) && flight->actuation.spans &&
                            !vehicle->linkage.stiffness && commissioning->identification.units;
    if (!gyro || !measurable || !steering(flight) || commissioning_busy(commissioning) ||
        flight->suspicions >= MOST_SUSPICIONS) {
        flight->suspicion.started = false;
    } else if (suspicion_step(&flight->suspicion, vehicle, now, elapsed)) {
        flight->suspicions++;
        commissioning_forget(commissioning, &now->response);
        commissioning_start(commissioning, vehicle, &now->state, told_delay(&flight->config));
    }
}

OUT_OF_LINE void flight_commission(Flight *flight, double elapsed)
{
    Commissioning *commissioning = &flight->commissioning;
    const bool busy = commissioning_busy(commissioning), protects = flight_is_protected(flight);
    const bool known = flight->now.response.known;
    bool overridden = false;
#if FSW_COIL_CHECK
    overridden = flight->coil_check.probing && units_are_coils(&flight->config.vehicle);
#endif
    if (busy && (!steering(flight) || flight->now.state.modelled || overridden)) {
        commissioning_forget(commissioning, &flight->now.response);
    } else if (commissioning->phase != COMMISSIONING_IDLE) {
        commissioning_observe(commissioning, &flight->config.vehicle, &flight->actuation,
                              &flight->now, elapsed, &flight->events);
        if (busy && !commissioning_busy(commissioning)) {
            PROTECTION_OR((void)0, flight->wheel_watch.started = false);
            flight_excuse_law(flight);
            if (!flight->demand.measured) { /* it has been winding up, unheeded */
                flight_restart_law(flight, false);
            }
        }
    }
    /* A vehicle that goes against a response that is known soon has the law at its limit. */
    const bool strained = flight->now.scale < 1 || commissioning->refinement.stirred > 0;
    if (flight->now.response.known ? strained
                                   : protects || commissioning->phase == COMMISSIONING_FAILED) {
        watch_units(flight, elapsed);
    } else {
        flight->suspicion.started = false;
    }
    if (known && !flight->now.response.known) {
        flight_restart_law(flight, false);
    }
#if FSW_COIL_CHECK
    if (flight_checks_coils(flight)) {
        flight_watch_coils(flight, elapsed);
    }
#endif
}

/* For a law that needs the response: has it measured, or else hands over. */
static void seek_response(Flight *flight)
{
    Commissioning *commissioning = &flight->commissioning;
    if (commissioning->phase == COMMISSIONING_FAILED || !commissioning->identification.units) {
        flight->safe_law = true;
        events_raise(&flight->events, EVENT_CODE_SAFE_LAW, 2);
    } else if (flight->now.state.modelled) {
        commissioning_assume(commissioning, &flight->config.vehicle, told_delay(&flight->config),
                             &flight->now.response, &flight->events);
    } else if (commissioning->phase == COMMISSIONING_IDLE && !flight->fading) {
        commissioning_start(commissioning, &flight->config.vehicle, &flight->now.state,
                            told_delay(&flight->config));
    }
}

OUT_OF_LINE void flight_override(Flight *flight)
{
    Commissioning *commissioning = &flight->commissioning;
    commissioning->refinement.ringing = flight->demand.ringing;
    const bool idle = flight->actuation.shared && mat3_trace(flight->actuation.span) == 0;
    if (flight->demand.measured && !flight->now.response.known && !idle) {
        seek_response(flight);
    }
    if (commissioning_busy(commissioning)) {
        commissioning_demand(commissioning, &flight->config.vehicle, &flight->now, &flight->demand);
    }
    flight->actuation.measuring = commissioning->phase != COMMISSIONING_IDLE;
#if FSW_COIL_CHECK
    flight_guard_coils(flight);
#endif
}
#endif
