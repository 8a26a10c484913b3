#include "fsw/fdir/wheel_monitor.h"

#include "fsw/devices/units.h"

#if FSW_PROTECTION
#define MEMORY 1000.0       /* [s] over which the sums fade, if nothing ends them */
#define OBEYS 0.4           /* of the commanded change: a weak or loaded motor still gives this, */
#define OPPOSES 0.5         /* and this much the wrong way is a reversed one */
#define ROUGH_FRICTION 1.5  /* times the configured friction, which is known only roughly, */
#define MORE_FRICTION 0.015 /* and the share of `max_torque` that a verdict allows beyond that */
#define FIRM 0.2            /* of `max_torque`: a command that brings a verdict with no test */
#define HIDDEN_LAG 0.5      /* [s] that a wheel may lag by, beyond what is configured or measured */
#define ROUGH_INERTIA 0.2   /* of the body's change of momentum */

void wheel_monitor_step(WheelMonitor *self, const Vehicle *vehicle, const Situation *now,
                        const double *torques, const vec3 *outside, const double *speeds,
                        double elapsed)
{
    const Wheels *wheels = &vehicle->actuators.wheels;
    const mat3 J = mat3_trace(self->inertia) > 0 ? self->inertia : vehicle->inertia;
    const vec3 rate = now->state.rate, turned = vec3_sub(rate, self->rate);
    const vec3 momentum = vec3_add(mat3_apply(J, rate), now->state.stored_momentum);
    const bool by_speed =
        wheels->command == WHEELS_COMMAND_SPEED; /* its loop makes up for friction */
    const double kept = self->started ? 1 / (1 + (by_speed ? 0 : elapsed / MEMORY)) : 0;
    const double lag = vehicle->delay + now->response.lag + HIDDEN_LAG;
    vec3_grow(&self->impulse, elapsed, vec3_add(*outside, vec3_cross(momentum, rate)));
    const vec3 felt = vec3_sub(mat3_apply(J, turned), self->impulse);
    vec3 claimed = felt;
    bool moved = false;
    for (int i = 0; speeds && i < wheels->count; i++) {
        vec3_grow(&claimed, wheels->inertia[i] * (speeds[i] - self->speeds[i]), wheels->axes[i]);
        moved |= speeds[i] != self->speeds[i];
    }
    for (int i = 0; i < wheels->count; i++) {
        WheelSums *sums = &self->sums[i];
        const double inertia = wheels->inertia[i], commanded = torques[i] / inertia;
        const double drag =
            by_speed ? 0 : ROUGH_FRICTION * wheel_drag(wheels, i, self->speeds[i]) / inertia;
        const double read =
            speeds ? speeds[i] - self->speeds[i] + vec3_dot(wheels->axes[i], turned) : 0;
        self->recent[i] += (commanded - self->recent[i]) * elapsed / (lag / 2 + elapsed);
        const double along = speeds ? 1 / inertia : 0;
        *sums = (WheelSums){kept * (sums->commanded + elapsed * commanded),
                            kept * (sums->measured + read),
                            kept * (sums->unfelt + along * vec3_dot(wheels->axes[i], claimed)),
                            kept * (sums->body + along * vec3_dot(wheels->axes[i], felt)),
                            kept * (sums->friction + elapsed * greater(drag, self->drag[i])),
                            kept * (sums->time + elapsed),
                            greater(kept * sums->peak, fabs(self->recent[i])),
                            kept > 0 && (sums->changed || (speeds && speeds[i] != self->speeds[i])),
                            kept > 0 && (sums->moved || moved)};
        self->speeds[i] = speeds ? speeds[i] : self->speeds[i];
    }
    if (speeds) {
        self->rate = rate;
        self->impulse = VEC3_ZERO;
    }
    self->started = (self->started || speeds) && now->state.valid & VALID_RATE;
}

WheelRatios wheel_monitor_ratios(WheelMonitor *self, const FlightConfig *config,
                                 const Situation *now, int wheel, bool tested, bool isolated)
{
    const Vehicle *vehicle = &config->vehicle;
    const Wheels *wheels = &vehicle->actuators.wheels;
    const Tachometers *sensor = &vehicle->sensors.tachometers;
    WheelSums *sums = &self->sums[wheel];
    const double gate = config->navigation.gate, inertia = wheels->inertia[wheel];
    const double most =
        is_finite(wheels->max_torque[wheel]) ? wheels->max_torque[wheel] / inertia : sums->peak;
    const double lag = greater(vehicle->delay + wheels->lag[wheel], now->response.lag) +
                       sensor_interval(vehicle, SENSOR_WHEELS) / 2 + HIDDEN_LAG;
    const double gyro = sensor_noise(vehicle, SENSOR_GYRO);
    const double reading =
        gate * (sensor->noise + gyro) + sensor->resolution + most * vehicle->period / 1e3;
    const double unseen = reading + lag * sums->peak;
    const double asked = fabs(sums->commanded),
                 gained = sums->measured / (sums->commanded + TINIEST);
    const double lasted =
        lesser(sums->time, asked / (fabs(self->recent[wheel]) + TINY)); /* at this torque */
    const double verdict = 2 * (unseen + sums->friction + MORE_FRICTION * most * lasted);
    const double departure = sums->measured - sums->commanded;
    /* Zero if the body bears the tachometer out, and one if it bears the commands out. */
    const double blame = sums->unfelt / (departure + TINIEST);
    const double blur =
        (gyro * mat3_trace(vehicle->inertia) / 3 / inertia + ROUGH_INERTIA * fabs(sums->body) / 4) /
        (fabs(departure) + TINIEST);
    /* Spare wheels can push against each other, which the body does not feel either. */
    const bool frozen = !sums->moved && wheels->count > 3 && tested && !isolated;
    const bool motor = blame + blur < 0.5 && !frozen;
    const bool tachometer = frozen || (blame - blur > 0.5 && blame < 2.5);
    const bool saturated = fabs(self->speeds[wheel]) > wheels->max_speed[wheel] - 2 * unseen &&
                           sums->commanded * self->speeds[wheel] > 0;
    const bool backwards = gained <= -OPPOSES && (motor || (tachometer && gained > -1 / OPPOSES));
    const double stuck = tachometer && !sums->changed ? asked / verdict : 0;
    const WheelRatios ratios = {
        gained < OBEYS && stuck < 1 && fabs(self->recent[wheel]) < FIRM * most
            ? lesser(asked, fabs(departure)) / (sums->friction + 2 * unseen)
            : 0,
        gained < OBEYS && gained > -OPPOSES && motor ? asked / verdict : 0,
        backwards ? asked / verdict : 0,
        stuck,
        tachometer && sums->changed && !backwards ? fabs(departure) / (verdict + OBEYS * asked) : 0,
        gained >= OBEYS && gained < 1 / OBEYS ? asked / (2 * (unseen + sums->friction)) : 0,
        fabs(departure) / verdict,
        tachometer};
    if (!tested && ratios.slow >= 1) {
        self->shortfall[wheel] = fabs(departure) / sums->time;
    }
    if (tested && ratios.follows >= 1 && wheels->command == WHEELS_COMMAND_TORQUE) {
        self->drag[wheel] =
            lesser(ROUGH_FRICTION * self->shortfall[wheel], 4 * MORE_FRICTION * most);
    }
    if (ratios.follows >= 1 && now->response.known && !self->questioned) {
        self->inertia = now->response.inertia;
    }
    const bool quiet = !tested && sums->friction > 2 * unseen && asked < sums->friction &&
                       fabs(departure) < sums->friction + unseen;
    const bool coasted = motor && fabs(sums->measured) > asked / OBEYS + verdict;
    if (ratios.follows >= 1 || quiet || coasted || saturated) {
        wheel_monitor_restart(self, wheel);
    }
    const WheelRatios none = {0};
    return saturated ? none : ratios;
}
#endif
