#include "fsw/navigation/standby.h"

#define BIAS_MEMORY                                                                                \
    100.0 /* [s] over which a bias is averaged, and a unit must agree to return,                   \
           */
#define ALIGNMENT_MEMORY 3e3 /* and over which a tracker's alignment is */
#define FLEXING                                                                                    \
    0.05 /* of its misalignment, by which the structure between two trackers may move              \
          */

/* Of each component of the difference between two gyros, beside their biases. */
static double gyro_variance(const SensorSet *sources, const Samples *samples, int sensor)
{
    const FlightConfig *config = samples->config;
    return square(sensor_noise(&config->vehicle, sensor)) +
           square(2 * SCALE_ERROR * sources->fastest / config->navigation.gate);
}

#if FSW_SPARES
static bool is_clipped(const Samples *samples, int sensor)
{
    return samples->arrived >> sensor & 1 &&
           sensor_is_clipped(&samples->config->vehicle, samples->readings, sensor);
}

static bool is_nearer(const SensorSet *sources, const Samples *samples, int sensor, int chosen,
                      vec3 rate)
{
    const Vehicle *vehicle = &samples->config->vehicle;
    const Source *spare = &sources->each[sensor];
    const vec3 its = vec3_sub(sensor_vector(vehicle, samples->readings, sensor), spare->offset);
    const vec3 own =
        vec3_sub(sensor_vector(vehicle, samples->readings, chosen), sources->each[chosen].offset);
    return samples->arrived >> chosen & 1 && spare->seen && spare->variance > 0 &&
           !spare->rejections &&
           vec3_norm(vec3_sub(own, its)) >
               1.5 * samples->config->navigation.gate * sqrt(spare->variance) &&
           2 * vec3_norm(vec3_sub(its, rate)) < vec3_norm(vec3_sub(own, rate));
}

int standby_choose(const SensorSet *sources, const Samples *samples, int kind, vec3 rate)
{
    const int chosen = sources_chosen(sources, kind);
    const Source *own = &sources->each[chosen];
    const double interval = sensor_interval(&samples->config->vehicle, chosen);
    const double silence = samples->time - (own->seen ? own->time : 0);
    const bool lapsed = samples->isolated >> chosen & 1 || is_clipped(samples, chosen) ||
                        (!(samples->arrived >> chosen & 1) && silence > 0.99 * interval);
    for (int unit = 0, sensor = kind; sensor < MAX_SENSORS; sensor = sensor_of(kind, ++unit)) {
        const Source *spare = &sources->each[sensor];
        if (sensor == chosen || !((samples->arrived & ~samples->isolated) >> sensor & 1) ||
            spare->outvoted || is_clipped(samples, sensor)) {
            continue;
        }
        const bool preferred = sensor < chosen && spare->seen && !spare->rejections &&
                               samples->time - spare->rejected_at > BIAS_MEMORY;
        const bool steadier =
            own->stepped && own->rejections >= REJECTIONS - 1 && spare->seen && !spare->rejections;
        if (lapsed || preferred || steadier ||
            (kind == SENSOR_GYRO && is_nearer(sources, samples, sensor, chosen, rate))) {
            return unit;
        }
    }
    return sources->unit[kind];
}
#endif

void standby_compare(SensorSet *sources, const Samples *samples, int sensor, vec3 apart,
                     double variance, bool settled)
{
    const FlightConfig *config = samples->config;
    const Navigation *settings = &config->navigation;
    const int kind = sensor_kind(sensor);
    Source *self = &sources->each[sensor];
    const double interval = sensor_interval(&config->vehicle, sensor);
    const vec3 innovation = vec3_sub(apart, self->offset);
    variance += kind == SENSOR_GYRO ? gyro_variance(sources, samples, sensor)
                                    : square(sensor_noise(&config->vehicle, sensor));
    if (!self->calibrated) {
        self->offset_variance = square(standby_prior(settings, kind));
        self->calibrated = true;
    }
    self->offset_variance +=
        variance * square(interval / (kind == SENSOR_TRACKER ? ALIGNMENT_MEMORY : BIAS_MEMORY));
    if (kind == SENSOR_GYRO) {
        const Gyro *gyro = sensor_settings(&config->vehicle, sensor);
        const Gyro *other = sensor_settings(&config->vehicle, sources_chosen(sources, kind));
        self->offset_variance +=
            (square(gyro->rate_random_walk) + square(other->rate_random_walk)) * interval;
    }
    if (settled && kind != SENSOR_TRACKER && samples->isolated >> sensor & 1 &&
        self->rejections >= REJECTIONS) {
        self->offset_variance += vec3_dot(innovation, innovation);
        self->recalibrated = true;
    }
    variance += self->offset_variance + TINY;
    const double allowed =
        variance + (kind == SENSOR_TRACKER ? square(FLEXING * settings->alignment_sigma) : 0);
    const double bound = settings->gate * sqrt(allowed);
    const bool within = source_note(self, innovation, allowed, vec3_norm(innovation) / bound,
                                    settled ? 2 * bound : HUGE_VAL, samples->time, interval);
    self->outvoted = settled && self->rejections >= REJECTIONS;
    if (within && settled) {
        const double gain = self->offset_variance / variance;
        vec3_grow(&self->offset, gain, innovation);
        self->offset_variance *= 1 - gain;
    }
}
