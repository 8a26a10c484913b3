#include "fsw/fdir/torque_monitor.h"

#include "fsw/devices/units.h"
#include "fsw/navigation/sensors.h"

#define LEAST_MEMORY 2.0 /* [s] */
#define LAGS_IN_MEMORY 8
#define WRONG_SIZE 3.0   /* the inertia may be out by this factor, */
#define WRONG_SHARE 0.6  /* and the momentum then by this share of the larger of the two */
#define DISTURBANCE 0.05 /* of the reach, that friction and the like may take */
#define GYROSCOPIC 0.5   /* the share of ω × H that is not trusted */
#define LEAST_RATE 0.003 /* [rad/s]: a smaller change shows nothing */
#define OVER_NOISE 10    /* σ of the gyro's, that a change must also exceed */

OUT_OF_LINE double torque_ratio(TorqueMonitor *self, const Vehicle *vehicle, const Situation *now,
                                double elapsed)
{
    const Estimate *state = &now->state;
    const Response *response = &now->response;
    const mat3 J = response->known ? response->inertia : vehicle->inertia;
    const double lag =
        sensor_interval(vehicle, SENSOR_GYRO) + (response->known ? response->lag : vehicle->delay);
    const double memory = greater(LEAST_MEMORY, LAGS_IN_MEMORY * lag);
    const double kept = self->started ? memory / (memory + elapsed) : 0;
    const vec3 momentum = vec3_add(mat3_apply(J, state->rate), state->stored_momentum);
    const vec3 change = mat3_apply(J, vec3_sub(state->rate, self->rate));
    const vec3 got = vec3_step(change, elapsed, vec3_cross(state->rate, momentum));
    double unknown =
        GYROSCOPIC * sqrt(vec3_dot(state->rate, state->rate) * vec3_dot(momentum, momentum)) +
        (vehicle->limited ? DISTURBANCE * vec3_norm(vehicle->reach) : 0);
    for (int i = 0; i < vehicle->actuators.wheels.count; i++) {
        unknown += wheel_drag(&vehicle->actuators.wheels, i, state->wheel_speeds[i]);
    }
    self->wanted = vec3_scale(vec3_step(self->wanted, elapsed, now->applied_torque), kept);
    self->got = vec3_scale(vec3_add(self->got, got), kept);
    self->excused = kept * (self->excused + elapsed * unknown);
    self->rate = state->rate;
    self->started = true;

    const double wanted = vec3_dot(self->wanted, self->wanted);
    const double size =
        clamp(vec3_dot(self->got, self->wanted) / (wanted + TINIEST), 1 / WRONG_SIZE, WRONG_SIZE);
    const double residual = vec3_norm(vec3_step(self->got, -size, self->wanted));
    const double larger = sqrt(greater(vec3_dot(self->got, self->got), size * size * wanted));
    const double unseen =
        mat3_trace(J) / 3 * (LEAST_RATE + OVER_NOISE * sensor_noise(vehicle, SENSOR_GYRO));
    /* A response that was measured is questioned only if the body goes against it, as a mode cannot
     * for long. */
    const bool against = !response->known || vec3_dot(self->got, self->wanted) < 0;
    self->stretch = memory / LEAST_MEMORY * (1 + response->known);
    return against ? residual / greater(WRONG_SHARE * larger, size * self->excused + unseen) : 0;
}
