#include "fsw/adaptive/governor.h"

#include "fsw/devices/units.h"

#define BRAKING 0.75   /* the share of the authority that a slew plans to stop with */
#define GYROSCOPIC 0.5 /* the share that its cruise may take */
/* the share of the rotors' momentum, and of the gyro's range, that it may take */
#define FILLING 0.7
#define FASTEST 1.2    /* times the root of the authority: the peak of a 90° slew */
#define BLIND_TURN 0.3 /* [rad] that it may turn before a command can answer */

#define FAR_FROM_KNEE 0.01 /* of the authority: an error that asks less needs no braking curve */

/* The most that a slew about this axis may cruise at. ω × H grows with the rate through the
 * momentum that there is, and with its square through the body's own if thrusters supply that. */
static double cruise(const Vehicle *vehicle, const LoopGains *gains, const Estimate *state,
                     vec3 axis, vec3 torque)
{
    double speed = lesser(BLIND_TURN / gains->slowness, FASTEST * sqrt(gains->weakest));
    speed = lesser(speed, FILLING * vehicle->sensors.gyro.range);
    if (!vehicle->limited || gains->averaged) {
        return speed;
    }
    const int primary = units_kind(vehicle);
    const bool rotors = primary == ACTUATORS_PRIMARY_WHEELS || primary == ACTUATORS_PRIMARY_CMGS;
    const vec3 held =
        rotors ? vec3_add(state->stored_momentum, mat3_apply(gains->inertia, state->rate))
               : state->stored_momentum;
    const double linear = vec3_norm(vec3_over(vec3_cross(axis, held), vehicle->reach));
    const double square =
        rotors ? 0 : vec3_norm(vec3_over(vec3_cross(axis, torque), vehicle->reach));
    speed = lesser(speed, 2 * GYROSCOPIC /
                              (linear + sqrt(linear * linear + 4 * GYROSCOPIC * square) + TINY));
    return vehicle->capacity > 0 ? lesser(speed, FILLING * vehicle->capacity / vec3_norm(torque))
                                 : speed;
}

/* The rate at which to close an error: linear near zero, then a braking curve, then a cruise. */
static vec3 closing_rate(const Vehicle *vehicle, const LoopGains *gains, const Estimate *state,
                         vec3 error)
{
    const double angle = vec3_norm(error), stiffness = gains->slope * gains->slope;
    if (angle * stiffness < FAR_FROM_KNEE * gains->weakest) {
        return vec3_scale(error, gains->slope);
    }
    const vec3 axis = vec3_scale(error, 1 / angle), torque = mat3_apply(gains->inertia, axis);
    const double authority =
        vehicle->limited ? 1 / vec3_norm(vec3_over(torque, vehicle->reach)) : gains->weakest;
    const double braking = BRAKING * authority, knee = braking / stiffness;
    const double speed =
        angle < knee ? gains->slope * angle : sqrt(2 * braking * (angle - knee / 2));
    return vec3_scale(axis, lesser(speed, cruise(vehicle, gains, state, axis, torque)));
}

vec3 governor_rate_error(const Vehicle *vehicle, const LoopGains *gains, const Estimate *state,
                         const Prediction *next)
{
    /* The rate lags its command by one time constant, so the command looks that far ahead. */
    const double lead = 1 / gains->bandwidth;
    const bool aimed = vec3_dot(next->error, next->error) > 0;
    const vec3 ahead = aimed ? vec3_step(next->error, lead, next->rate_error) : VEC3_ZERO;
    /* In a tumble, what cannot be cancelled must not crowd out the braking. */
    const vec3 effort = vec3_over(mat3_apply(gains->inertia, next->drift), vehicle->reach);
    const double square = vehicle->limited ? vec3_dot(effort, effort) : 0;
    const double share = square > 1 ? 1 / square : 1;
    return vec3_add(vec3_step(next->rate_error, share * lead, next->drift),
                    closing_rate(vehicle, gains, state, ahead));
}
