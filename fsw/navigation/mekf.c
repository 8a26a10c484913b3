#include "fsw/navigation/mekf.h"

#include "fsw/navigation/ephemeris.h"

#define FINEST 1e-7       /* [rad] no sensor is trusted more, so that a perfect one is no trouble */
#define SUN_MODEL 3e-4    /* [rad] the on-board Sun's error */
#define PATIENCE 5.0      /* [s] of ignoring the best sensor, before the estimate is doubted */
#define SCALE_MEMORY 30.0 /* [s] over which a scale error is taken to keep adding up */
#define MODEL_MEMORY 60.0 /* [s] over which a model's error stays the same */

/* A direction as measured and as modelled. */
typedef struct {
    vec3 body, inertial;
    double variance; /* [rad²] */
} Sight;

static double square(double x)
{
    return x * x;
}

static mat3 plus(mat3 a, double k)
{
    return mat3_step(a, k, mat3_diagonal(1));
}

static mat3 symmetric(mat3 a)
{
    return mat3_scale(mat3_step(a, 1, mat3_transpose(a)), 0.5);
}

static void start(Mekf *self, const Navigation *settings, quat attitude, double variance)
{
    self->started = true;
    self->starts++;
    self->doubted = 0;
    self->attitude = attitude;
    self->angle = mat3_diagonal(variance);
    self->cross = mat3_diagonal(0);
    self->drift = mat3_diagonal(square(settings->bias_sigma));
}

/* P ← Φ P Φᵀ + Q, with Φ = [R, −I dt; 0, I]. */
static void propagate(Mekf *self, const FlightConfig *config, vec3 rate, double dt)
{
    const Gyro *gyro = &config->vehicle.sensors.gyro;
    const double interval = gyro->every * config->vehicle.period;
    const double white = (square(gyro->noise) + square(gyro->resolution) / 12) * interval +
                         square(gyro->angle_random_walk);
    const double scale =
        square(config->navigation.scale_sigma) * vec3_dot(rate, rate) * SCALE_MEMORY;
    const double coning = square(vec3_dot(rate, rate) * interval / 12) * interval;
    const double walk = square(gyro->rate_random_walk);

    const quat turn = quat_from_rotation_vector(vec3_scale(rate, dt));
    const mat3 back = quat_to_matrix(turn), R = mat3_transpose(back);
    const mat3 cross = mat3_step(mat3_product(R, self->cross), -dt, self->drift);
    const mat3 left = mat3_step(mat3_product(R, self->angle), -dt, mat3_transpose(self->cross));
    const double added = (white + scale + coning + square(FINEST) + walk * dt * dt / 3) * dt;
    self->angle = plus(symmetric(mat3_step(mat3_product(left, back), -dt, cross)), added);
    self->cross = plus(cross, -walk * dt * dt / 2);
    self->drift = plus(self->drift, walk * dt);
    self->attitude = quat_unit(quat_multiply(self->attitude, turn));
}

/* For a reading whose miss is H times the error angle, plus noise. False if it is an outlier. */
static bool correct(Mekf *self, double gate, mat3 H, vec3 miss, double variance)
{
    const mat3 seen_angle = mat3_product(H, self->angle), seen_cross = mat3_product(H, self->cross);
    const mat3 weight = mat3_inverse(plus(mat3_product(seen_angle, mat3_transpose(H)), variance));
    if (!(vec3_dot(miss, mat3_apply(weight, miss)) <= gate * gate)) {
        self->ignored += self->ignored < INT32_MAX;
        return false;
    }
    const mat3 angle_gain = mat3_product(mat3_transpose(seen_angle), weight);
    const mat3 bias_gain = mat3_product(mat3_transpose(seen_cross), weight);
    self->attitude = quat_unit(
        quat_multiply(self->attitude, (quat){1, vec3_scale(mat3_apply(angle_gain, miss), 0.5)}));
    self->bias = vec3_add(self->bias, mat3_apply(bias_gain, miss));
    self->angle = symmetric(mat3_step(self->angle, -1, mat3_product(angle_gain, seen_angle)));
    self->cross = mat3_step(self->cross, -1, mat3_product(angle_gain, seen_cross));
    self->drift = symmetric(mat3_step(self->drift, -1, mat3_product(bias_gain, seen_cross)));
    return true;
}

static bool correct_by_sight(Mekf *self, double gate, Sight sight)
{
    const vec3 v = quat_unrotate(self->attitude, sight.inertial);
    const mat3 H = {{0, -v.z, v.y}, {v.z, 0, -v.x}, {-v.y, v.x, 0}};
    const vec3 across = vec3_step(sight.body, -vec3_dot(sight.body, v), v);
    return vec3_dot(sight.body, v) > 0 && correct(self, gate, H, across, sight.variance);
}

/* A model's error does not average out as noise does, so it counts once in MODEL_MEMORY. */
static double sight_variance(double noise, double model, double interval)
{
    return square(noise) + square(model) * greater(1, MODEL_MEMORY / interval) + square(FINEST);
}

static Sight sun_sight(const FlightConfig *config, const Estimate *state, double time)
{
    const SunSensors *sensor = &config->vehicle.sensors.sun;
    const double variance =
        sight_variance(sensor->noise, SUN_MODEL, sensor->every * config->vehicle.period);
    return (Sight){state->sun, ephemeris_sun(&config->almanac, time), variance};
}

static Sight field_sight(const FlightConfig *config, const Estimate *state, double time)
{
    const Magnetometer *sensor = &config->vehicle.sensors.magnetometer;
    const vec3 field = ephemeris_field(&config->almanac, time, state->position);
    const double strength = vec3_norm(field), interval = sensor->every * config->vehicle.period;
    const double variance = sight_variance(sensor->noise / strength,
                                           config->navigation.field_sigma / strength, interval);
    return (Sight){vec3_unit(state->field), vec3_unit(field), variance};
}

static void start_from_sights(Mekf *self, const FlightConfig *config, const Estimate *state,
                              double time)
{
    const Sight sun = sun_sight(config, state, time), field = field_sight(config, state, time);
    const double spread = vec3_norm(vec3_cross(sun.inertial, field.inertial));
    const double mismatch = vec3_dot(sun.body, field.body) - vec3_dot(sun.inertial, field.inertial);
    if (spread > 0.25 && fabs(mismatch) < 0.2) {
        const double variance = lesser((sun.variance + field.variance) / square(spread),
                                       square(config->navigation.lost_sigma) / 4);
        start(self, &config->navigation,
              quat_from_two_vectors(sun.body, field.body, sun.inertial, field.inertial), variance);
    }
}

OUT_OF_LINE void mekf_step(Mekf *self, const FlightConfig *config, const Estimate *state,
                           vec3 mean_rate, double time, double elapsed)
{
    const Navigation *settings = &config->navigation;
    const double tracker_variance =
        square(config->vehicle.sensors.star_tracker.noise) + square(FINEST);
    const bool tracker = state->fresh & VALID_ATTITUDE, sun = state->fresh & VALID_SUN;
    const bool field =
        state->fresh & VALID_FIELD && state->valid & VALID_ORBIT && config->almanac.degree;
    self->started = self->started && state->valid & VALID_RATE && self->doubted < PATIENCE &&
                    mat3_trace(self->angle) < square(settings->lost_sigma);
    if (!self->started) {
        if (tracker) {
            start(self, settings, state->attitude, tracker_variance);
        } else if (field && state->valid & VALID_SUN) {
            start_from_sights(self, config, state, time);
        }
        return;
    }
    propagate(self, config, mean_rate, elapsed);
    self->doubted += self->doubted > 0 ? elapsed : 0;
    bool agreed = true;
    if (field) {
        agreed = correct_by_sight(self, settings->gate, field_sight(config, state, time));
    }
    if (sun) {
        agreed = correct_by_sight(self, settings->gate, sun_sight(config, state, time));
    }
    if (tracker) {
        const vec3 miss =
            quat_to_rotation_vector(quat_short_way(quat_between(self->attitude, state->attitude)));
        agreed = correct(self, settings->gate, mat3_diagonal(1), miss, tracker_variance);
        self->tracked = time;
    }
    /* The star tracker has the last word; the others have it only while it is blind. */
    if (tracker || ((field || sun) && time > self->tracked + PATIENCE)) {
        self->doubted = agreed ? 0 : greater(self->doubted, 1e-9);
    }
}
