#include "fsw/navigation/measurements.h"

#define SUN_MODEL 3e-4 /* [rad] the on-board Sun's error */

/* [rad²] for a reading that is no longer linear in an error as large as the attitude's may be. */
static double curvature(const Mekf *filter)
{
    return square(mekf_variance(filter, ANGLE)) + square(FINEST_ANGLE);
}

void measure_attitude(const Mekf *filter, const StarTracker *tracker, quat read, Measurement *out)
{
    out->innovation = quat_to_rotation_vector(quat_short_way(quat_between(filter->attitude, read)));
    out->terms[0] = (Term){ANGLE, mat3_diagonal(1)};
    out->count = 1;
    out->noise = mat3_diagonal(square(tracker->noise) + curvature(filter));
    out->lasting = out->calibration = 0;
    out->expected = VEC3_ZERO;
#if FSW_TRACKER_AXES
    for (int i = 0; i < 3 && vec3_largest(tracker->noise_shares) > 0; i++) {
        const vec3 axis = quat_unmount(tracker->mounting, vec3_axis(i));
        const double spared = 1 - square(vec3_at(tracker->noise_shares, i));
        mat3_grow(&out->noise, -spared * square(tracker->noise), mat3_outer(axis, axis));
    }
#endif
}

#if FSW_ORBIT
void measure_sun(const Mekf *filter, const FlightConfig *config, vec3 read, vec3 model,
                 Measurement *out)
{
    const quat mounting = quat_unit((quat){1, vec3_scale(filter->sun_turn, 0.5)});
    const vec3 expected = quat_unrotate(mounting, quat_unrotate(filter->attitude, model));
    const double along = vec3_dot(read, expected);
    out->innovation = vec3_step(read, along > 0 ? -along : -1, expected);
    out->terms[0] = (Term){ANGLE, mat3_skew(expected)};
    out->terms[1] = (Term){SUN_TURN, mat3_skew(expected)};
    out->count = 2;
    out->noise = mat3_diagonal(square(config->vehicle.sensors.sun.noise) + curvature(filter));
    out->lasting = square(SUN_MODEL);
    out->expected = expected;
    out->calibration = mekf_variance(filter, SUN_TURN) + square(config->navigation.sun_sigma / 3);
}

void measure_field(const Mekf *filter, const FlightConfig *config, int sensor, vec3 read,
                   vec3 model, Measurement *out)
{
    const vec3 b = quat_unrotate(filter->attitude, model);
    const mat3 iron = mat3_transpose((mat3){filter->iron[0], filter->iron[1], filter->iron[2]});
    const mat3 gain = mat3_step(mat3_diagonal(1), 1, iron);
    const double strength = vec3_dot(b, b);
    out->expected = mat3_apply(gain, b);
    out->innovation = vec3_sub(vec3_sub(read, filter->field_bias), out->expected);
    out->terms[0] = (Term){ANGLE, mat3_product(gain, mat3_skew(b))};
    out->terms[1] = (Term){FIELD_BIAS, mat3_diagonal(1)};
    out->calibration = mekf_variance(filter, FIELD_BIAS) +
                       strength * square(config->navigation.soft_iron_sigma / 2);
    for (int k = 0; k < 3; k++) {
        out->terms[2 + k] = (Term){IRON + k, mat3_diagonal(vec3_at(b, k))};
        out->calibration += square(vec3_at(b, k)) * mekf_variance(filter, IRON + k);
    }
    out->count = 5;
    out->noise = mat3_diagonal(square(sensor_noise(&config->vehicle, sensor)) +
                               strength * curvature(filter));
    out->lasting = square(config->navigation.field_sigma);
}
#endif

void measure_rate(const Mekf *filter, const FlightConfig *config, const Estimate *state, int sensor,
                  vec3 read, Measurement *out)
{
    const vec3 rate = vec3_sub(read, filter->bias);
    const double variance = square(sensor_noise(&config->vehicle, sensor)) +
                            square(config->navigation.scale_sigma) * vec3_dot(rate, rate);
    out->innovation = vec3_sub(rate, mekf_modelled_rate(filter, &filter->attitude, state));
    mekf_rate_terms(filter, 1, out->terms);
    out->terms[2] = (Term){GYRO_BIAS, mat3_diagonal(1)};
    out->count = 3;
    out->noise = mat3_step(filter->dynamics.tachometers, variance, mat3_diagonal(1));
    out->lasting = dynamics_rotor_variance(&filter->dynamics, &config->vehicle, state);
    out->calibration = 0;
    out->expected = VEC3_ZERO;
}
