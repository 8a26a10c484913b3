#include "fsw/executive/supervisor.h"

#include "fsw/navigation/channels.h"

#define MEMORY 4.0      /* [s] */
#define PERSISTENCE 2.0 /* [s], longer than it takes to find that the tachometers are stuck */

#define SIGMAS 10          /* of a tachometer's noise, within which a change shows nothing, */
#define LEAST_CHANGE 0.05  /* nor does one of less than this [rad/s] */
#define OBEYS 0.4          /* of the commanded change: a weak or loaded motor still gives this, */
#define OPPOSES 0.5        /* and this much the wrong way is a reversed one */
#define FRICTION_DOUBT 1.5 /* times the told friction, which is known only roughly */
#define NEARER 0.9         /* of the least error so far is progress, */
#define SLOWER 0.8         /* as is this much of the least rate error, */
#define RATE_NOISE 1e-3    /* less this [rad/s], so that noise is none */

/* -1 if the wheel turns against its command, 0 if it ignores it, 1 if it may be sound. */
static int response(const WheelWatch *self, const Vehicle *vehicle, double measured_lag, int i)
{
    const Wheels *wheels = &vehicle->actuators.wheels;
    const Tachometers *sensor = &vehicle->sensors.tachometers;
    const double commanded = self->commanded[i], ratio = self->measured[i] / commanded;
    const double lag = greater(vehicle->delay + wheels->lag[i], measured_lag) +
                       channel_interval(vehicle, CHANNEL_WHEELS) - vehicle->period;
    const double unseen = lag > 0 ? 2 * lag * wheels->max_torque[i] / wheels->inertia[i] : 0;
    const double doubt =
        SIGMAS * sensor->noise + sensor->resolution + self->friction[i] + unseen + LEAST_CHANGE;
    return !(fabs(commanded) > 2 * doubt) || ratio > OBEYS ? 1 : ratio < -OPPOSES ? -1 : 0;
}

bool wheel_watch(WheelWatch *self, const Vehicle *vehicle, const Situation *now,
                 Actuation *actuation, double elapsed, Events *events)
{
    const Wheels *wheels = &vehicle->actuators.wheels;
    const Estimate *state = &now->state;
    const uint32_t dead = actuation->dead_wheels, reversed = actuation->reversed;
    const double *torques = actuation->wheel_torques;
    const bool seen = state->valid & VALID_WHEELS && state->valid & VALID_RATE;
    const double kept = self->started && seen ? MEMORY / (MEMORY + elapsed) : 0;
    self->started = seen;
    for (int i = 0; i < wheels->count; i++) {
        const uint32_t bit = UINT32_C(1) << i;
        const double speed = state->wheel_speeds[i] + vec3_dot(wheels->axes[i], state->rate);
        const double drag = wheels->dead_band[i] + wheels->coulomb_friction[i] +
                            wheels->viscous_friction[i] * fabs(speed);
        self->commanded[i] =
            kept * (self->commanded[i] + elapsed * torques[i] / wheels->inertia[i]);
        self->measured[i] = kept * (self->measured[i] + speed - self->last_speed[i]);
        self->friction[i] =
            kept * (self->friction[i] + FRICTION_DOUBT * elapsed * drag / wheels->inertia[i]);
        self->last_speed[i] = speed;
        const int verdict = dead & bit ? 1 : response(self, vehicle, now->response.lag, i);
        self->suspected[i] = verdict < 1 ? self->suspected[i] + elapsed : 0;
        if (self->suspected[i] > PERSISTENCE) {
            actuation->dead_wheels |= verdict ? 0 : bit;
            actuation->reversed ^= verdict ? bit : 0;
            self->commanded[i] = self->measured[i] = self->suspected[i] = 0;
            events_raise(events, verdict ? EVENT_CODE_WHEEL_REVERSED : EVENT_CODE_WHEEL_DEAD,
                         i + 1);
        }
    }
    return actuation->dead_wheels != dead || actuation->reversed != reversed;
}

bool law_watch(LawWatch *self, const Protection *protection, const Situation *now, double elapsed)
{
    const double error = 2 * vec3_norm(now->error.q_BR.v),
                 rate_error = vec3_norm(now->error.omega_BR_B);
    const bool content = error < protection->max_error && now->scale == 1;
    const bool progress = error < NEARER * self->least_error ||
                          rate_error < SLOWER * self->least_rate_error - RATE_NOISE;
    if (!self->started || content || progress) {
        *self = (LawWatch){true, error,
                           self->started && !progress ? lesser(rate_error, self->least_rate_error)
                                                      : rate_error,
                           0};
    }
    const bool closing =
        vec3_dot(now->error.q_BR.v, now->error.omega_BR_B) < -error * rate_error / 4;
    self->stalled += elapsed;
    return self->stalled > protection->patience ||
           (!closing && rate_error > self->least_rate_error + protection->max_rate_error);
}
