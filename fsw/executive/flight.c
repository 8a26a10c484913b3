#include "fsw/executive/flight.h"

#include "fsw/control/dispatch.h"
#include "fsw/navigation/ephemeris.h"

size_t flight_bytes(const FlightConfig *config)
{
    const Controller *controller = &config->controller;
    size_t most = 0;
    for (int law = 0; law < LAW_COUNT; law++) {
        if (law == controller->law || controller->loaded >> law & 1) {
            const size_t bytes = law_bytes(controller, law, &config->vehicle);
            most = bytes > most ? bytes : most;
        }
    }
    return sizeof(Flight) + most;
}

Flight *flight_start(void *memory, size_t bytes, const FlightConfig *config,
                     const Waypoint *waypoints)
{
    const size_t needed = flight_bytes(config);
    if (bytes < needed) {
        return NULL;
    }
    Flight *flight = memset(memory, 0, needed);
    const Actuators *actuators = &config->vehicle.actuators;
    flight->config = *config;
    flight->waypoints = waypoints;
    flight->law_room = bytes - sizeof(Flight);
    flight->now.state.attitude = QUAT_IDENTITY;
    flight->now.scale = 1;
    flight->now.adapting = true;
    mixer_build(&flight->thrusters, actuators->thrusters.axes, actuators->thrusters.count, 0);
    mixer_build(&flight->wheels, actuators->wheels.axes, actuators->wheels.count, 0);
    mixer_build(&flight->coils, actuators->magnetorquers.axes, actuators->magnetorquers.count, 0);
    return flight;
}

/* Sets the reference, and returns the readings that it took. */
static int32_t guide(Flight *flight)
{
    const FlightConfig *config = &flight->config;
    const Target *target = &config->target;
    const Estimate *state = &flight->now.state;
    const double time = flight->now.time;
    int32_t needs = 0;
    if (target->pointing == TARGET_POINTING_NONE) {
        flight->reference = guidance_goal(target, flight->waypoints, time);
    } else {
        needs = VALID_ORBIT;
        const bool sun =
            target->pointing == TARGET_POINTING_SUN || target->second == TARGET_SECOND_SUN;
        const bool site = target->pointing == TARGET_POINTING_SITE;
        const Sky sky = {state->position, state->velocity,
                         sun ? ephemeris_sun(&config->almanac, time) : VEC3_ZERO,
                         site ? ephemeris_earth(&config->almanac, time) : QUAT_IDENTITY};
        flight->reference = guidance_pointing(target, &sky);
    }
    if (is_finite(target->max_rate) && !((needs | VALID_ATTITUDE) & ~state->valid)) {
        flight->reference = guidance_ramp(&flight->ramp, &flight->reference, state->attitude,
                                          target->max_rate, config->vehicle.period);
    }
    return needs;
}

bool flight_sense(Flight *flight, int32_t tick, const Readings *readings)
{
    const Vehicle *vehicle = &flight->config.vehicle;
    Situation *now = &flight->now;
    const double time = tick * vehicle->period, elapsed = flight->started ? time - now->time : 0;
    flight->started = true;
    flight->events.tick = tick;
    now->time = time;
    navigation_update(&flight->navigator, vehicle, readings, navigation_screen(vehicle, readings),
                      elapsed, &now->state);

    int32_t needs = guide(flight) | law_needs(flight->config.controller.law);
    needs &= flight->reference.rate_only ? ~VALID_ATTITUDE : ~0;
    now->error = guidance_error(&flight->reference, now->state.attitude, now->state.rate);
    flight->demand.kind = DEMAND_KIND_TORQUE;
    flight->demand.value = VEC3_ZERO;
    flight->demand.singular = false;

    const bool blind = needs & ~now->state.valid;
    if (blind != flight->blind) {
        events_raise(&flight->events, blind ? EVENT_CODE_BLIND : EVENT_CODE_SIGHTED, 0);
        flight->blind = blind;
    }
    return !blind;
}

static void clear(double *commands, int count)
{
    for (int i = 0; i < count; i++) {
        commands[i] = 0;
    }
}

static Given allocate(Flight *flight, Commands *commands)
{
    const Vehicle *vehicle = &flight->config.vehicle;
    const Actuators *a = &vehicle->actuators;
    const Estimate *state = &flight->now.state;
    const Demand *demand = &flight->demand;
    const int kind = demand->kind == DEMAND_KIND_DIPOLE         ? ACTUATORS_PRIMARY_MAGNETORQUERS
                     : demand->kind == DEMAND_KIND_GIMBAL_RATES ? ACTUATORS_PRIMARY_CMGS
                                                                : a->primary;
    clear(commands->thruster_torques, kind == ACTUATORS_PRIMARY_THRUSTERS ? 0 : a->thrusters.count);
    clear(commands->wheel_torques, kind == ACTUATORS_PRIMARY_WHEELS ? 0 : a->wheels.count);
    clear(commands->dipoles, a->magnetorquers.count);
    clear(commands->gimbal_rates, a->cmgs.count);
    switch (kind) {
    case ACTUATORS_PRIMARY_WHEELS:
        return allocate_wheels(&a->wheels, &flight->wheels, state->wheel_speeds, vehicle->period,
                               demand->value, commands->wheel_torques);
    case ACTUATORS_PRIMARY_MAGNETORQUERS:
        if (demand->kind == DEMAND_KIND_DIPOLE) {
            return allocate_dipole(&a->magnetorquers, &flight->coils, state->field, demand->value,
                                   commands->dipoles);
        }
        return allocate_coil_torque(&a->magnetorquers,
                                    state->valid & VALID_FIELD ? state->field : VEC3_ZERO,
                                    demand->value, commands->dipoles);
    case ACTUATORS_PRIMARY_CMGS:
        if (demand->kind == DEMAND_KIND_GIMBAL_RATES) {
            return allocate_gimbal_rates(&a->cmgs, state->gimbal_angles, demand->gimbal_rates,
                                         commands->gimbal_rates);
        }
        if ((flight->blind || flight->config.controller.law == CONTROLLER_LAW_NONE) && vec3_norm(demand->value) == 0) {
            return (Given){VEC3_ZERO, 1}; /* not even null motion */
        }
        return allocate_cmg_torque(&a->cmgs, state->gimbal_angles, flight->now.time,
                                   vehicle->period, demand->value, commands->gimbal_rates);
    default:
        return allocate_thrusters(&a->thrusters, &flight->thrusters, flight->owed, demand->value,
                                  commands->thruster_torques);
    }
}

static void report(Flight *flight)
{
    const Demand *demand = &flight->demand;
    const FlightConfig *config = &flight->config;
    const double first_rate =
        demand->kind == DEMAND_KIND_GIMBAL_RATES ? demand->gimbal_rates[0] : 0;
    if (!vec3_is_finite(demand->value) || !is_finite(first_rate)) {
        memset(flight->law_state, 0,
               law_bytes(&config->controller, config->controller.law, &config->vehicle));
        events_raise(&flight->events, EVENT_CODE_LAW_RESTARTED, 0);
    }
    if (demand->singular && !flight->singular) {
        events_raise(&flight->events, EVENT_CODE_SINGULAR, 0);
    }
    flight->singular = demand->singular;
    const double authority =
        config->controller.law == CONTROLLER_LAW_RCAC ? rcac_authority(flight->law_state) : 0;
    if (authority > 0 && !flight->measured) {
        events_raise(&flight->events, EVENT_CODE_AUTHORITY, authority);
    }
    flight->measured = authority > 0;
}

void flight_act(Flight *flight, Commands *commands)
{
    const Given given = allocate(flight, commands);
    Situation *now = &flight->now;
    now->applied_torque = given.torque;
    now->scale = given.scale;
    for (int i = 0; i < flight->config.vehicle.actuators.cmgs.count; i++) {
        now->applied_gimbal_rates[i] = commands->gimbal_rates[i];
    }
    report(flight);
}

void flight_step(Flight *flight, int32_t tick, const Readings *readings, Commands *commands)
{
    if (flight_sense(flight, tick, readings)) {
        const FlightConfig *config = &flight->config;
        law_step(&config->controller, &config->vehicle, flight->law_state, &flight->now,
                 &flight->demand);
    }
    flight_act(flight, commands);
}

double *flight_coefficient(Flight *flight, int index)
{
    const bool adaptive = flight->config.controller.law == CONTROLLER_LAW_RCAC;
    return adaptive ? rcac_coefficient(flight->law_state, index) : NULL;
}
