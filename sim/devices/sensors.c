#include "sim/devices/sensors.h"

/* Streams of noise. Each further unit of a kind has its own, UNIT_STREAMS on from the last's. */
enum { GYRO, STAR_TRACKER, MAGNETOMETER, SUN, GNSS, TACHOMETERS, UNIT_STREAMS = 16 };

/* Bias instability is flicker noise, which Gauss–Markov terms a decade apart add up to. */
#define SHORTEST_MEMORY 1.0 /* [s] */
#define OVER_FLOOR 1.289    /* each one's σ, over the Allan deviation: √(ln 10 / 2 ln 2) */

#define SAMPLES(sensor, tick)                                                                      \
    ((sensor)->fitted && ((sensor)->every < 2 || (tick) % (sensor)->every == 0))

static void start_gyro(GyroModel *model, const Gyro *gyro, double period)
{
    const double interval = period * gyro->every;
    const double walk = gyro->angle_random_walk * gyro->angle_random_walk / interval;
    model->bias = gyro->bias;
    model->noise = sqrt(gyro->noise * gyro->noise + walk);
    model->bias_step = gyro->rate_random_walk * sqrt(interval);
    double memory = SHORTEST_MEMORY;
    for (int i = 0; i < FLICKERS; i++, memory *= 10) {
        const double kept = fsw_exp(-interval / memory);
        model->flicker[i] =
            (Flicker){VEC3_ZERO, kept, OVER_FLOOR * gyro->bias_instability * sqrt(1 - kept * kept)};
    }
    const double errors = vec3_largest(gyro->scale) + vec3_largest(gyro->bias) + model->noise +
                          model->bias_step + gyro->bias_instability + gyro->resolution;
    model->exact = errors == 0 && gyro->mounting.w == 1 && !is_finite(gyro->range);
}

void sensors_start(SensorModels *models, const SensorConfig *config)
{
    models->config = config;
    models->has_spares = false;
    start_gyro(&models->gyros[0], &config->sensors.gyro, config->period);
#if FSW_SPARES
    for (int i = 0; i < SPARES; i++) {
        const Spares each = sensors_spares(&config->sensors, i);
        models->has_spares |=
            each.tracker->fitted || each.gyro->fitted || each.magnetometer->fitted;
        if (each.gyro->fitted) {
            start_gyro(&models->gyros[1 + i], each.gyro, config->period);
        }
    }
#endif
    noise_start(&models->noise, (uint64_t)clamp(config->seed, 0, 0x1p53));
}

static vec3 mounted(quat mounting, vec3 body)
{
    return mounting.w == 1 ? body : quat_unrotate(mounting, body);
}

static vec3 noisy(Noise *noise, int32_t tick, int stream, vec3 value, double sigma)
{
    if (sigma > 0) {
        noise_seek(noise, tick, stream);
        return vec3_add(value, noise_vector(noise, sigma));
    }
    return value;
}

static double rounded(double value, double step)
{
    return step > 0 ? step * floor(value / step + 0.5) : value;
}

OUT_OF_LINE static vec3 flicker(SensorModels *models, int unit, int32_t tick)
{
    Flicker *terms = models->gyros[unit].flicker;
    vec3 sum = VEC3_ZERO;
    noise_seek(&models->noise, tick, GYRO + 7 + unit * UNIT_STREAMS);
    for (Flicker *each = terms; each < terms + FLICKERS; each++) {
        sum = vec3_add(sum, each->value);
        each->value = vec3_step(noise_vector(&models->noise, each->step), each->kept, each->value);
    }
    return sum;
}

/* Here and below, `unit` is counted from 0. */
static inline vec3 read_gyro(SensorModels *models, const Gyro *gyro, int unit, int32_t tick,
                             vec3 rate)
{
    GyroModel *model = &models->gyros[unit];
    const int stream = GYRO + unit * UNIT_STREAMS;
    if (model->exact) {
        return vec3_add(rate, VEC3_ZERO); /* which makes −0 into 0, as the sums below do */
    }
    vec3 read = mounted(gyro->mounting, rate);
    read = vec3_add(read, vec3_add(vec3_times(read, gyro->scale), model->bias));
    read = noisy(&models->noise, tick, stream, read, model->noise);
    model->bias = noisy(&models->noise, tick, stream + 8, model->bias, model->bias_step);
    if (gyro->bias_instability > 0) {
        read = vec3_add(read, flicker(models, unit, tick));
    }
    if (gyro->resolution > 0 || is_finite(gyro->range)) {
        const double range = gyro->range, step = gyro->resolution;
        read = (vec3){clamp(rounded(read.x, step), -range, range),
                      clamp(rounded(read.y, step), -range, range),
                      clamp(rounded(read.z, step), -range, range)};
    }
    return read;
}

static bool within_cone(vec3 a, vec3 b, double half_angle)
{
    return vec3_dot(a, b) > fsw_sincos(half_angle).cos;
}

static inline bool tracker_sees(const StarTracker *tracker, const Readings *ideal)
{
    const bool dazzled =
        tracker->sun_exclusion > 0 && ideal->valid & VALID_SUN &&
        within_cone(mounted(tracker->mounting, ideal->sun), vec3_axis(2), tracker->sun_exclusion);
    return !dazzled &&
           !(vec3_dot(ideal->rate, ideal->rate) > tracker->max_rate * tracker->max_rate);
}

static inline quat read_tracker(Noise *noise, const StarTracker *tracker, int unit, int32_t tick,
                                quat attitude)
{
    const quat q = tracker->mounting.w == 1 ? attitude : quat_multiply(attitude, tracker->mounting);
    if (tracker->noise > 0) {
        vec3 half =
            noisy(noise, tick, STAR_TRACKER + unit * UNIT_STREAMS, VEC3_ZERO, tracker->noise / 2);
        if (vec3_largest(tracker->noise_shares) > 0) {
            half = vec3_times(half, tracker->noise_shares);
        }
        return quat_multiply(q, quat_unit((quat){1, half}));
    }
    return q;
}

static inline vec3 read_magnetometer(Noise *noise, const Magnetometer *magnetometer, int unit,
                                     int32_t tick, const Stimulus *stimulus)
{
    const vec3 field =
        vec3_step(stimulus->ideal.field, magnetometer->coil_coupling, stimulus->dipole);
    const vec3 own = mounted(magnetometer->mounting, field);
    const mat3 iron = magnetometer->soft_iron; /* zero from a harness that has no such key */
    const vec3 biased =
        vec3_add(mat3_norm(iron) > 0 ? mat3_apply(iron, own) : own, magnetometer->bias);
    return noisy(noise, tick, MAGNETOMETER + unit * UNIT_STREAMS, biased, magnetometer->noise);
}

static bool any_head_sees(const SunSensors *heads, vec3 sun)
{
    bool seen = heads->field_of_view >= 2 * FSW_PI;
    for (int i = 0; i < heads->count && !seen; i++) {
        seen = within_cone(heads->axes[i], sun, heads->field_of_view / 2);
    }
    return seen;
}

/* The sensors that need an orbit. Returns their valid bits. */
OUT_OF_LINE static int32_t read_sky(SensorModels *models, int32_t tick, const Stimulus *stimulus,
                                    Readings *out)
{
    const Sensors *s = &models->config->sensors;
    const Readings *ideal = &stimulus->ideal;
    Noise *noise = &models->noise;
    int32_t valid = 0;
    if (SAMPLES(&s->magnetometer, tick)) {
        out->field = read_magnetometer(noise, &s->magnetometer, 0, tick, stimulus);
        valid |= VALID_FIELD;
    }
    if (SAMPLES(&s->sun, tick) && ideal->valid & VALID_SUN &&
        any_head_sees(&s->sun, mounted(s->sun.mounting, ideal->sun))) {
        out->sun =
            vec3_unit(noisy(noise, tick, SUN, mounted(s->sun.mounting, ideal->sun), s->sun.noise));
        valid |= VALID_SUN;
    }
    if (SAMPLES(&s->gnss, tick)) {
        out->position = noisy(noise, tick, GNSS, ideal->position, s->gnss.noise);
        out->velocity = noisy(noise, tick, GNSS + 8, ideal->velocity, s->gnss.velocity_noise);
        valid |= VALID_ORBIT;
    }
    return valid;
}

static void read_tachometers(SensorModels *models, int32_t tick, const double *speeds, double *out)
{
    const Tachometers *tachometers = &models->config->sensors.tachometers;
    if (tachometers->noise > 0) {
        noise_seek(&models->noise, tick, TACHOMETERS);
    }
    for (int i = 0; i < models->config->wheel_count; i++) {
        const double error =
            tachometers->noise > 0 ? tachometers->noise * noise_normal(&models->noise) : 0;
        out[i] = rounded(speeds[i] + error, tachometers->resolution);
    }
}

#if FSW_SPARES
OUT_OF_LINE static void read_spares(SensorModels *models, int32_t tick, const Stimulus *stimulus,
                                    Readings *out)
{
    const Readings *ideal = &stimulus->ideal;
    out->extra_valid = 0;
    for (int i = 0; i < SPARES; i++) {
        const Spares each = sensors_spares(&models->config->sensors, i);
        int32_t valid = 0;
        if (SAMPLES(each.tracker, tick) && tracker_sees(each.tracker, ideal)) {
            const quat read =
                read_tracker(&models->noise, each.tracker, 1 + i, tick, ideal->attitude);
            memcpy(&out->extra_attitudes[4 * i], &read, 4 * sizeof(double));
            valid |= VALID_ATTITUDE;
        }
        if (SAMPLES(each.gyro, tick)) {
            const vec3 read = read_gyro(models, each.gyro, 1 + i, tick, ideal->rate);
            memcpy(&out->extra_rates[3 * i], &read, 3 * sizeof(double));
            valid |= VALID_RATE;
        }
        if (SAMPLES(each.magnetometer, tick) && ideal->valid & VALID_ORBIT) {
            const vec3 read =
                read_magnetometer(&models->noise, each.magnetometer, 1 + i, tick, stimulus);
            memcpy(&out->extra_fields[3 * i], &read, 3 * sizeof(double));
            valid |= VALID_FIELD;
        }
        out->extra_valid |= (valid & ideal->valid) << SPARE_BITS * i;
    }
}
#endif

void sensors_read(SensorModels *models, int32_t tick, const Stimulus *stimulus, Readings *readings)
{
    const Sensors *s = &models->config->sensors;
    const Readings *ideal = &stimulus->ideal;
    int32_t valid = VALID_GIMBALS;
    if (SAMPLES(&s->gyro, tick)) {
        readings->rate = read_gyro(models, &s->gyro, 0, tick, ideal->rate);
        valid |= VALID_RATE;
    }
    if (SAMPLES(&s->star_tracker, tick) && tracker_sees(&s->star_tracker, ideal)) {
        readings->attitude =
            read_tracker(&models->noise, &s->star_tracker, 0, tick, ideal->attitude);
        valid |= VALID_ATTITUDE;
    }
    if (ideal->valid & VALID_ORBIT) {
        valid |= read_sky(models, tick, stimulus, readings);
    }
    if (SAMPLES(&s->tachometers, tick)) {
        read_tachometers(models, tick, ideal->wheel_speeds, readings->wheel_speeds);
        valid |= VALID_WHEELS;
    }
    for (int i = 0; i < models->config->gimbal_count; i++) {
        readings->gimbal_angles[i] = ideal->gimbal_angles[i];
    }
    readings->valid = valid & ideal->valid;
#if FSW_SPARES
    if (models->has_spares) {
        read_spares(models, tick, stimulus, readings);
    }
#endif
}
