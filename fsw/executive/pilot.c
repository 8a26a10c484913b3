#include "fsw/executive/pilot.h"

#include "fsw/executive/dispatch.h"

#define FADE_TIME 2.0    /* [s] over which a change of law is spread, */
#define SHORTEST_FADE 5  /* and ticks, so that a slow loop fades too, */
#define LONGEST_FADE 1e6 /* and so that a fast one's count fits an int */

size_t flight_law_bytes(const FlightConfig *config)
{
    const Controller *controller = &config->controller;
    size_t most = 0;
    for (int law = 0; law < LAW_COUNT; law++) {
        if (law == controller->law || controller->loaded >> law & 1) {
            const size_t bytes = law_bytes(controller, law, &config->vehicle);
            most = bytes > most ? bytes : most;
        }
    }
    return most;
}

void pilot_restart(Pilot *self, const FlightConfig *config, double *law_state, bool smoothly)
{
    memset(law_state, 0, law_bytes(&config->controller, config->controller.law, &config->vehicle));
#if FSW_COILS
    self->detumbler = (BDotState){0};
#endif
    self->fading = smoothly ? -1 : 0;
}

OUT_OF_LINE void pilot_fly_safely(Pilot *self, const FlightConfig *config, int mode, bool shared,
                                  const Situation *now, Demand *demand)
{
    (void)self;
#if FSW_COILS
    if (mode == MODE_DETUMBLE && pilot_detumbles_by_coils(config, now)) {
        const BDot law = {config->modes.detumble_gain};
        b_dot_step(&law, &config->vehicle, &self->detumbler, now, demand);
        return;
    }
#endif
    if (now->planned && !shared) {
        demand->value = now->planned_torque;
    } else if (mode != MODE_IDLE) {
        demand->value = modes_safe_torque(config, now);
    }
}

bool pilot_check(Pilot *self, const FlightConfig *config, const double *law_state,
                 const Demand *demand, Events *events)
{
    if (demand->singular && !self->singular) {
        events_raise(events, EVENT_CODE_SINGULAR, 0);
    }
    self->singular = demand->singular;
#if FSW_SELF_TUNING
    const double authority =
        config->controller.law == CONTROLLER_LAW_RCAC ? rcac_authority(law_state) : 0;
    if (authority > 0 && !self->measured) {
        events_raise(events, EVENT_CODE_AUTHORITY, authority);
    }
    self->measured = authority > 0;
    const double ringing = self->measured ? rcac_ringing(law_state) : 0;
    if (ringing > 0 && !self->ringing) {
        events_raise(events, EVENT_CODE_RINGING, ringing / (2 * FSW_PI * config->vehicle.period));
    }
    self->ringing = ringing > 0;
#endif
    (void)config, (void)law_state;
    const double first_rate =
        demand->kind == DEMAND_KIND_GIMBAL_RATES ? demand->gimbal_rates[0] : 0;
    return is_finite(demand->value.x + demand->value.y + demand->value.z + first_rate);
}

void pilot_fade(Pilot *self, double period, const Situation *now, Demand *demand)
{
    const int ticks = (int)clamp(FADE_TIME / period, SHORTEST_FADE, LONGEST_FADE);
    if (self->fading < 0) {
        self->fade = now->applied_torque;
        self->fading = ticks;
    }
    if (demand->kind == DEMAND_KIND_TORQUE) {
        const double old = (double)self->fading / ticks;
        demand->value = vec3_step(vec3_scale(demand->value, 1 - old), old, self->fade);
    }
    self->fading--;
}
