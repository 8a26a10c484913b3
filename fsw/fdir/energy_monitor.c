#include "fsw/fdir/energy_monitor.h"

#include "fsw/navigation/source.h"

#define GROWTH 1.7      /* of the energy, which is 1.3 times the rate */
#define BORNE_OUT 1.2   /* of the square of the field's rate */
#define LEAST_RATE 0.01 /* [rad/s]: less is what the orbit and its torques keep up */
#define OVER_NOISE 20   /* twice the rate, by the 10 σ that span a tachometer's readings */
#define SMOOTHING 100.0 /* [s] for the field's rate, which misses the spin along the field */

double energy_ratio(EnergyMonitor *self, const Vehicle *vehicle, const Situation *now)
{
    const Estimate *state = &now->state;
    const vec3 field = vec3_unit(state->field), turn = vec3_sub(field, self->field);
    const double gap = now->time - self->time;
    const bool gyro = navigation_has_gyro(state), first = !self->started;
    const vec3 given = vec3_sub(self->stored, state->stored_momentum);
    self->stored = state->stored_momentum;
    self->started = true;
    self->time = now->time;
    self->field = field;
    if (first || !(gap > 0)) {
        self->least = self->least_seen = HUGE_VAL;
        return 0;
    }
    self->observed += gap;
    const double share = lesser(gap / lesser(self->observed, SMOOTHING), 1);
    self->seen += share * (vec3_dot(turn, turn) / (gap * gap) - self->seen);
    self->least_seen = self->observed > SMOOTHING ? lesser(self->least_seen, self->seen) : HUGE_VAL;
    const vec3 bend = vec3_scale(vec3_sub(turn, self->turn), 1 / (gap * gap));
    self->bent += self->observed > gap ? share * (vec3_dot(bend, bend) - self->bent) : 0;
    self->turn = turn;
    const double whole = self->bent / (self->seen + TINY), floor = LEAST_RATE * LEAST_RATE;
    self->least_whole = self->observed > SMOOTHING ? lesser(self->least_whole, whole) : HUGE_VAL;
    if (!gyro) {
        /* As the field swings round, more of a steady spin may show; but it bends no faster. */
        return lesser(self->seen / (2 * GROWTH * self->least_seen + floor),
                      whole / (BORNE_OUT * self->least_whole + TINY));
    }
    const double mean = mat3_trace(vehicle->inertia) / 3;
    self->energy = vec3_dot(state->rate, mat3_apply(vehicle->inertia, state->rate)) / mean;
    self->least = clamp(self->least + 2 * vec3_dot(state->rate, given) / mean, 0, self->energy);
    const Wheels *wheels = &vehicle->actuators.wheels;
    const double unsure = wheels->count ? OVER_NOISE * sqrt(self->energy) * wheels->inertia[0] *
                                              sensor_noise(vehicle, SENSOR_WHEELS) / mean
                                        : 0;
    /* A biased gyro can read more as the body slows, so the field must bear it out. */
    return lesser(self->energy / (GROWTH * (self->least + unsure) + floor),
                  self->seen / (BORNE_OUT * self->least_seen + floor / 2));
}
