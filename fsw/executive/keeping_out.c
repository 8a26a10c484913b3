/* Leads the reference round the keep-out cones, as fast as this vehicle can follow. */
#include "fsw/executive/flight.h"
#include "fsw/orbit/ephemeris.h"

#define AUTHORITY_SHARE 0.4 /* that a detour takes; the rest is for the law's corrections */
#define MOMENTUM_SHARE 0.5  /* of what the rotors hold */
#define BLIND_TURN 0.03     /* [rad] that it may turn before a command can answer */
#define FASTEST 0.1         /* [rad/s], where nothing else limits it */
#define SIGMAS 3            /* of the filter's doubt, by which each cone is widened */

static Agility agility(const Flight *flight)
{
    const Vehicle *vehicle = &flight->config.vehicle;
    const Response *response = &flight->now.response;
    const double n = vehicle->orbit_rate, period = vehicle->period;
    if (actuation_is_slow(&flight->actuation, vehicle)) {
        return (Agility){period, n, 2 * n * n};
    }
    const mat3 J = response->known ? response->inertia : vehicle->inertia;
    const double acceleration = AUTHORITY_SHARE * units_weakest(vehicle, J);
    const double lag = period + greater(vehicle->delay + units_motor_lag(vehicle), response->lag);
    double speed = lesser(
        lesser(flight->config.target.max_rate, vehicle->limited ? sqrt(acceleration) / 2 : FASTEST),
        BLIND_TURN / lag);
    speed = vehicle->capacity > 0 ? lesser(speed, MOMENTUM_SHARE * vehicle->capacity / mat3_norm(J))
                                  : speed;
    const bool waiting = flight_is_probing(flight);
    return (Agility){period, waiting ? 0 : speed, lesser(acceleration, speed / (4 * lag))};
}

Reference flight_keep_out(Flight *flight, const Reference *goal)
{
    const FlightConfig *config = &flight->config;
    const double variance = mat3_trace(navigation_doubt(&flight->navigator));
    const Cones cones = {&config->target, ephemeris_sun(&config->almanac, flight->now.time),
                         SIGMAS * sqrt(variance)};
    Detour *detour = &flight->detour;
    const bool barred = detour->barred, cut_off = detour->cut_off, held = detour->held_back;
    const Reference reference =
        detour_step(detour, &cones, goal, flight->now.state.attitude, agility(flight));
    if (detour->barred && !barred) {
        events_raise(&flight->events, EVENT_CODE_KEPT_OUT, detour->barred);
    }
    if (detour->cut_off && !cut_off) {
        events_raise(&flight->events, EVENT_CODE_NO_ROUTE, 0);
    }
    if (detour->held_back && !held) {
        events_raise(&flight->events, EVENT_CODE_HELD_BACK, detour->strayed * 180 / FSW_PI);
    }
    Standing standing;
    cones_standing(&cones, flight->now.state.attitude, &standing);
    const bool inside =
        standing.least + cones.doubt < (flight->in_cone ? config->target.keep_out_margin / 2 : 0);
    if (inside && !flight->in_cone) {
        events_raise(&flight->events, EVENT_CODE_IN_CONE, standing.nearest + 1);
    }
    flight->in_cone = inside;
    return reference;
}

OUT_OF_LINE double flight_clearance(const Flight *flight)
{
    const Cones cones = {&flight->config.target,
                         ephemeris_sun(&flight->config.almanac, flight->now.time), 0};
    Standing standing;
    cones_standing(&cones, flight->now.state.attitude, &standing);
    return standing.least;
}
