#include "fsw/fdir/sensor_monitors.h"

#include "fsw/navigation/source.h"
#include "fsw/orbit/ephemeris.h"

#if FSW_PROTECTION
#define NO_CHANCE 27.6    /* −ln 1e-12 */
#define STILL_TURN 1e-4   /* of a tracker's noise: a smaller turn between samples is none */
#define SURE_TO_TRACK 0.8 /* of a tracker's greatest rate: nearer that, silence is no fault */
#define SHADOW 6.5e6      /* [m]: the Earth's radius, with its air and the penumbra */
#define BIAS_WINDOW 120.0 /* [s] */

/* −ln of the most that a repeat's chance can be: in the middle of a step, with half the noise. */
static double surprise(double noise, double step)
{
    const double z = step / (noise + TINY);
    if (!(noise > 0 && step > 0 && z < 6)) {
        return noise > 0 && !(step > 0) ? NO_CHANCE : 0;
    }
    const double tails = 1.6 * fsw_exp(-z * z / 2) / (z + sqrt(z * z + 4)); /* at least */
    return -fsw_log(lesser(1 - tails, 0.8 * z));
}

double stuck_ratio(StuckMonitor *self, const Vehicle *vehicle, const Readings *readings, int sensor)
{
    const int kind = sensor_kind(sensor),
              first = 4 * (kind == SENSOR_WHEELS ? MAX_SENSORS : sensor);
    const int axes = kind == SENSOR_WHEELS ? vehicle->actuators.wheels.count : 3;
    const double *read = sensor_values(readings, sensor);
    const Gyro *gyro = sensor_settings(vehicle, kind == SENSOR_GYRO ? sensor : SENSOR_GYRO);
    double *last = self->last + first, noise = sensor_noise(vehicle, sensor);
    const double step = kind == SENSOR_GYRO     ? gyro->resolution
                        : kind == SENSOR_WHEELS ? vehicle->sensors.tachometers.resolution
                                                : 0;
    const vec3 turn = kind == SENSOR_TRACKER ? quat_between(((quat){last[0], vec3_load(last + 1)}),
                                                            ((quat){read[0], vec3_load(read + 1)}))
                                                   .v
                                             : VEC3_ZERO;
    int32_t longest = 0, shortest = INT32_MAX, *runs = self->runs + first;
    for (int i = 0; i < axes; i++) {
        /* A gyro repeats at the end of its range, and a tachometer at rest. */
        const bool excused = kind == SENSOR_GYRO ? !(fabs(read[i]) < gyro->range)
                                                 : kind == SENSOR_WHEELS && read[i] == 0;
        const bool same = kind == SENSOR_TRACKER ? fabs(vec3_at(turn, i)) < STILL_TURN * noise
                                                 : read[i] == last[i];
        runs[i] = same && !excused ? runs[i] + (runs[i] < INT32_MAX) : 0;
        self->moved[sensor] |= (uint32_t)!runs[i] << i;
        longest = runs[i] > longest ? runs[i] : longest;
        shortest = runs[i] < shortest ? runs[i] : shortest;
    }
    memcpy(last, read, (size_t)(axes + (kind == SENSOR_TRACKER)) * sizeof(double));
    if (longest < 2) {
        return 0;
    }
    /* With no noise only a field or a position is sure to change, and then not on every axis. */
    noise = sqrt(greater(
        square(noise) - square(step) / 12 - 2 * square(FINEST_GYRO) * (kind < SENSOR_FIELD), 0));
    if (!(noise > 1e-6 * step)) {
        return kind == SENSOR_FIELD || kind == SENSOR_GNSS ? shortest / (double)REJECTIONS : 0;
    }
    const double repeats = greater(longest, (double)axes * shortest);
    return lesser(repeats * surprise(noise, step) / NO_CHANCE, longest / (double)REJECTIONS);
}

static bool should_see(const FlightConfig *config, const Situation *now, int sensor, double sigma)
{
    const Estimate *state = &now->state;
    const Navigation *settings = &config->navigation;
    const bool placed = state->valid & VALID_ATTITUDE;
    const double speed = vec3_norm(state->rate);
    const double margin =
        settings->gate * (sigma + settings->alignment_sigma) +
        speed * (sensor_interval(&config->vehicle, sensor) + config->vehicle.delay);
    const vec3 sun = quat_unrotate(state->attitude, ephemeris_sun(&config->almanac, now->time));
    if (sensor != SENSOR_SUN) {
        const StarTracker *tracker = sensor_settings(&config->vehicle, sensor);
        const double nearest = fsw_sincos(lesser(tracker->sun_exclusion + margin, FSW_PI)).cos;
        const double bias = placed ? 0 : settings->gate * settings->bias_sigma;
        return (!(tracker->sun_exclusion > 0) ||
                (placed &&
                 vec3_dot(quat_unmount(tracker->mounting, vec3_axis(2)), sun) < nearest)) &&
               state->valid & VALID_RATE && speed + bias < SURE_TO_TRACK * tracker->max_rate;
    }
    const SunSensors *heads = &config->vehicle.sensors.sun;
    const vec3 up = quat_unrotate(state->attitude, state->position);
    const bool lit =
        vec3_dot(up, sun) > 0 || (state->fixed && vec3_norm(vec3_cross(up, sun)) > SHADOW);
    const double within = heads->field_of_view / 2 - margin - 3 * settings->sun_sigma;
    bool seen = false;
    for (int i = 0; i < heads->count && within > 0; i++) {
        seen |=
            vec3_dot(quat_unmount(heads->mounting, heads->axes[i]), sun) > fsw_sincos(within).cos;
    }
    return seen && lit && placed && state->valid & VALID_ORBIT;
}

double silence_ratio(double *silence, const FlightConfig *config, const Situation *now, int sensor,
                     double sigma, double elapsed)
{
    const double interval = sensor_interval(&config->vehicle, sensor);
    const bool looks = sensor == SENSOR_SUN || sensor_kind(sensor) == SENSOR_TRACKER;
    *silence += lesser(elapsed, config->vehicle.period); /* a skipped tick asked for no sample */
    if (looks && *silence > 1.5 * interval && !should_see(config, now, sensor, sigma)) {
        *silence = 0;
    }
    return *silence / (3 * interval + 1);
}

double bias_ratio(BiasMonitor *self, const Navigation *settings, const Gyro *gyro, const vec3 *bias,
                  double variance, double fastest, double elapsed)
{
    self->age += elapsed;
    if (self->age > BIAS_WINDOW || !(self->variance[1] > 0)) {
        const int older = self->variance[1] > 0;
        *self = (BiasMonitor){0,
                              {older ? self->bias[1] : *bias, *bias},
                              {older ? self->variance[1] : variance, variance}};
    }
    const double walked = 3 * square(gyro->rate_random_walk) * 2 * BIAS_WINDOW;
    return vec3_norm(vec3_sub(*bias, self->bias[0])) /
           (settings->gate * sqrt(self->variance[0] + variance + walked) +
            settings->bias_sigma / 4 + SCALE_ERROR * fastest + FINEST_GYRO);
}
#endif
