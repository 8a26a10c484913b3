#include "fsw/executive/measuring.h"

#define MOST_HISTORY 100 /* ticks of delay that protection alone keeps, which bounds its memory */
#define FEW_UNITS 6 /* always have room to be measured, as a telecommand may enable protection */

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

bool measuring_is_foreseen(const FlightConfig *config)
{
    return config->protection.enabled || self_tuning(&config->controller);
}

/* [s] */
static double configured_delay(const FlightConfig *config)
{
    const Rcac *law = self_tuning(&config->controller);
    return law ? law->delay : lesser(config->vehicle.delay, MOST_HISTORY * config->vehicle.period);
}

size_t measuring_claim(Measuring *self, const FlightConfig *config, Arena *arena)
{
    const Vehicle *vehicle = &config->vehicle;
    const bool foreseen = measuring_is_foreseen(config);
    if (!vehicle->linkage.stiffness && (foreseen || units_count(vehicle) <= FEW_UNITS)) {
        commissioning_claim(&self->commissioning, vehicle, configured_delay(config), arena);
    }
#if FSW_COIL_CHECK
    const int coils = vehicle->actuators.magnetorquers.count;
    if (coils && (foreseen || coils <= FEW_UNITS)) {
        coil_check_claim(&self->coil_check, coils, arena);
    }
#endif
    return arena_bytes(arena, 0);
}

void measuring_start(Measuring *self, const FlightConfig *config, const Estimate *state)
{
    commissioning_start(&self->commissioning, &config->vehicle, state, configured_delay(config));
}

bool measuring_step(Measuring *self, const FlightConfig *config, const Actuation *actuation,
                    Situation *now, bool able, double elapsed, Events *events)
{
    Commissioning *commissioning = &self->commissioning;
    const bool busy = commissioning_busy(commissioning), known = now->response.known;
    if (busy && (!able || now->state.modelled)) {
        commissioning_forget(commissioning, &now->response);
        return false;
    }
    if (commissioning->phase != COMMISSIONING_IDLE) {
        commissioning_observe(commissioning, &config->vehicle, actuation, now, elapsed, events);
    }
    /* A law that does not wait for the pulses has been winding up, unheeded. */
    return (known && !now->response.known) ||
           (busy && !commissioning_busy(commissioning) && !commissioning->awaited);
}

OUT_OF_LINE void measuring_act(Measuring *self, const FlightConfig *config, Actuation *actuation,
                               Situation *now, bool fading, Demand *demand, Events *events)
{
    Commissioning *commissioning = &self->commissioning;
    commissioning->refinement.ringing = demand->ringing;
    commissioning->awaited = demand->measured;
    if (measuring_is_wanted(actuation, now, demand) && commissioning_can_serve(commissioning)) {
        if (now->state.modelled) {
            commissioning_assume(commissioning, &config->vehicle, configured_delay(config), false,
                                 &now->response, events);
        } else if (commissioning->phase == COMMISSIONING_IDLE && !fading &&
                   !actuation_is_settling(actuation, &config->vehicle)) {
            measuring_start(self, config, &now->state);
        }
    }
    if (commissioning_busy(commissioning)) {
        commissioning_demand(commissioning, &config->vehicle, now, demand);
    }
    actuation->measuring = commissioning->phase != COMMISSIONING_IDLE;
}
