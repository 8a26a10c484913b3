#include "fsw/executive/keeping_out.h"

#include "fsw/orbit/ephemeris.h"

#define AUTHORITY_SHARE 0.4 /* that a detour takes; the rest is for the law's corrections */
#define MOMENTUM_SHARE 0.5  /* of what the rotors hold */
#define BLIND_TURN 0.03     /* [rad] that it may turn before a command can answer */
#define FASTEST 0.1         /* [rad/s], where nothing else limits it */
#define SIGMAS 3 /* of the attitude's standard deviation, by which each cone is widened */

static Agility agility(const FlightConfig *config, const Actuation *actuation,
                       const Response *response, bool waiting)
{
    const Vehicle *vehicle = &config->vehicle;
    const double n = vehicle->orbit_rate, period = vehicle->period;
    if (actuation_is_slow(actuation, vehicle)) {
        return (Agility){period, n, 2 * n * n};
    }
    const mat3 J = response->known ? response->inertia : vehicle->inertia;
    const double acceleration = AUTHORITY_SHARE * units_weakest(vehicle, J);
    const double lag = period + greater(vehicle->delay + units_motor_lag(vehicle), response->lag);
    double speed =
        lesser(lesser(config->target.max_rate, vehicle->limited ? sqrt(acceleration) / 2 : FASTEST),
               BLIND_TURN / lag);
    speed = vehicle->capacity > 0 ? lesser(speed, MOMENTUM_SHARE * vehicle->capacity / mat3_norm(J))
                                  : speed;
    return (Agility){period, waiting ? 0 : speed, lesser(acceleration, speed / (4 * lag))};
}

Reference keeping_out_step(KeepingOut *self, const FlightConfig *config, const Actuation *actuation,
                           const Situation *now, const Reference *goal, Events *events)
{
    const Cones cones = {&config->target, ephemeris_sun(&config->almanac, now->time),
                         SIGMAS * self->sigma};
    Detour *detour = &self->detour;
    const bool barred = detour->barred, cut_off = detour->cut_off, held = detour->held_back;
    const Reference reference =
        detour_step(detour, &cones, goal, now->state.attitude,
                    agility(config, actuation, &now->response, self->waiting));
    if (detour->barred && !barred) {
        events_raise(events, EVENT_CODE_KEPT_OUT, detour->barred);
    }
    if (detour->cut_off && !cut_off) {
        events_raise(events, EVENT_CODE_NO_ROUTE, 0);
    }
    if (detour->held_back && !held) {
        events_raise(events, EVENT_CODE_HELD_BACK, detour->strayed * 180 / FSW_PI);
    }
    Clearances clearances;
    cones_clearances(&cones, now->state.attitude, &clearances);
    const bool inside = clearances.least + cones.widening <
                        (self->in_cone ? config->target.keep_out_margin / 2 : 0);
    if (inside && !self->in_cone) {
        events_raise(events, EVENT_CODE_IN_CONE, clearances.nearest + 1);
    }
    self->in_cone = inside;
    return reference;
}

OUT_OF_LINE double keeping_out_clearance(const FlightConfig *config, const Situation *now)
{
    const Cones cones = {&config->target, ephemeris_sun(&config->almanac, now->time), 0};
    Clearances clearances;
    cones_clearances(&cones, now->state.attitude, &clearances);
    return clearances.least;
}
