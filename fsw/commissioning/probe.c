#include "fsw/commissioning/probe.h"

#define FIRST_WIDTH 0.2        /* [s] */
#define FIRST_IMPULSE 0.08     /* [s] at the unit's limit */
#define UNLIMITED_IMPULSE 1e-5 /* [N m s], gentle enough for the smallest satellite */
#define OVER_FRICTION 4        /* a pulse is at least this many times a wheel's dry friction */
#define SWING 0.02             /* [rad/s] that a pulse may add to the rate, */
#define CLEARANCE 30.0         /* unless it takes more to be this many times the noise */
#define WHEEL_SHARE 0.25       /* of a wheel's momentum that a pulse may take */
#define WIDENING 1.5           /* from one round to the next, */
#define MOST_WIDENING 3        /* and where nothing was heard */
#define MOST_GROWTH 32.0       /* of a pulse, from one round to the next */

#define WIDEST 1e6 /* ticks in a pulse, so that a round's length fits an int */

static void lay_out(Probe *self, const Vehicle *vehicle, double width, double delay)
{
    const double ticks =
        greater(width / vehicle->period + 0.5, LEAST_SAMPLES * vehicle->sensors.gyro.every);
    self->width = (int)clamp(ticks, 1, WIDEST);
    self->length =
        (units_count(vehicle) + 1) * self->width + (int)clamp(delay / vehicle->period, 0, MAX_LAG);
    self->tick = 0;
}

/* Sets unit i's pulse to about this impulse [N m s]. It pushes the other way in every other round,
 * so that the attitude comes back too, but never drives a fast wheel faster. */
static void size(Probe *self, const Vehicle *vehicle, const Estimate *state, int i, double impulse)
{
    const Wheels *wheels = &vehicle->actuators.wheels;
    const double width = self->width * vehicle->period, limit = units_limit(vehicle, i);
    double torque = impulse / width, sign = self->round % 2 ? -1 : 1;
    if (units_are_wheels(vehicle)) {
        const double speed = state->wheel_speeds[i];
        torque = lesser(torque, WHEEL_SHARE * wheels->inertia[i] * wheels->max_speed[i] / width);
        torque = greater(torque, OVER_FRICTION * wheels->coulomb_friction[i]);
        sign = fabs(speed) < wheels->max_speed[i] / 2 ? sign : speed > 0 ? 1 : -1;
    } else if (units_are_fixed(vehicle) && vehicle->actuators.thrusters.on_off) {
        torque = limit;
    }
    self->sizes[i] = sign * lesser(torque, limit);
}

void probe_start(Probe *self, const Vehicle *vehicle, const Estimate *state, double delay)
{
    const bool feeble = units_are_coils(vehicle);
    self->round = 0;
    self->hurried = false;
    lay_out(self, vehicle, greater(FIRST_WIDTH, delay / 2 + units_motor_lag(vehicle)), delay);
    for (int i = 0; i < units_count(vehicle); i++) {
        const double limit = units_limit(vehicle, i);
        const double seconds =
            feeble ? self->width * vehicle->period : FIRST_IMPULSE + units_motor_lag(vehicle) / 2;
        size(self, vehicle, state, i, is_finite(limit) ? seconds * limit : UNLIMITED_IMPULSE);
    }
}

void probe_next_round(Probe *self, const Vehicle *vehicle, const Estimate *state, double delay,
                      const Shown *shown)
{
    const double was = self->width * vehicle->period, speed = shown->turning;
    const double swing = greater(greater(SWING, CLEARANCE * shown->noise),
                                 lesser(speed, vec3_norm(state->rate)) / 4);
    double impulses[MAX_UNITS];
    bool gentle = true; /* no unit was at half its limit, so the pulses can grow without widening */
    for (int i = 0; i < units_count(vehicle); i++) {
        impulses[i] = lesser(MOST_GROWTH * fabs(self->sizes[i]) * was, swing / shown->effects[i]);
        gentle &= fabs(self->sizes[i]) < units_limit(vehicle, i) / 2;
    }
    /* A pulse narrower than the lag shows more of the motor than of the body. */
    const double wanted =
        shown->heard
            ? greater(WIDENING * was, lesser(shown->lag * vehicle->period, MOST_WIDENING * was))
        : gentle ? was
                 : MOST_WIDENING * was;
    self->hurried = wanted * speed > WIDEST_TURN;
    self->round++;
    lay_out(self, vehicle, self->hurried ? greater(WIDEST_TURN / speed, was / 2) : wanted, delay);
    self->growing = false;
    for (int i = 0; i < units_count(vehicle); i++) {
        const double before = fabs(self->sizes[i]);
        size(self, vehicle, state, i, impulses[i]);
        self->growing |= fabs(self->sizes[i]) > WIDENING * before;
    }
}

void probe_step(Probe *self, int units, double *torques)
{
    /* Every other round goes backwards, so that no lag can make one unit look like the next. */
    const int slot = self->tick++ / self->width;
    for (int i = 0; i < units; i++) {
        const int turn = self->round % 2 ? units - 1 - i : i;
        torques[i] = slot == turn ? self->sizes[i] : slot == turn + 1 ? -self->sizes[i] : 0;
    }
}
