#include "fsw/navigation/selection.h"

#include "fsw/navigation/standby.h"
#if FSW_FILTER
#include "fsw/navigation/fusion.h"
#endif

#define RATE_MEMORY 300.0 /* [s] for which a bias may still hold a fast turn's scale error */

static bool is_running(const struct Mekf *filter)
{
#if FSW_FILTER
    return filter && filter->running;
#endif
    (void)filter;
    return false;
}

/* Puts this unit in use, with what was learned of it while it stood by. */
static void hand_over(SensorSet *sources, struct Mekf *filter, const Navigation *settings, int kind,
                      int unit)
{
    Source *last = &sources->each[sources_chosen(sources, kind)];
    Source *next = &sources->each[sensor_of(kind, unit)];
    const double variance =
        next->calibrated ? next->offset_variance : square(standby_prior(settings, kind));
    sources->unit[kind] = unit;
    sources->handovers++;
    last->offset_variance = variance; /* each is as unsure of the other, either way round */
    last->calibrated = true;
    next->recalibrated = next->stepped = false;
    next->rejections = 0;
#if FSW_FILTER
    if (filter && kind == SENSOR_GYRO) {
        filter->gyro_unit = unit;
        filter->bias = next->offset;
        mekf_widen(filter, GYRO_BIAS, variance + (last == next ? next->variance : 0));
    } else if (filter && kind == SENSOR_FIELD) {
        filter->field_bias = next->offset;
        mekf_forget_magnetometer(filter, settings);
    } else if (filter) {
        mekf_widen(filter, ANGLE, variance);
    }
#endif
    (void)filter;
}

/* The offset of the gyro and the magnetometer in use is the filter's bias. When that moves, so does
 * what the others of their kind have been calibrated against. */
static void follow_filter(SensorSet *sources, const struct Mekf *filter, uint32_t isolated)
{
#if FSW_FILTER
    for (int kind = SENSOR_GYRO; filter && kind <= SENSOR_FIELD; kind++) {
        const int chosen = sources_chosen(sources, kind);
        Source *own = &sources->each[chosen];
        if (!(isolated >> chosen & 1) && !own->recalibrated) {
            const vec3 bias = kind == SENSOR_GYRO ? filter->bias : filter->field_bias;
            const vec3 moved = vec3_sub(bias, own->offset);
            own->offset = bias;
            for (int unit = 0, i = kind; FSW_SPARES && i < MAX_SENSORS;
                 i = sensor_of(kind, ++unit)) {
                sources->each[i].offset_variance += i == chosen ? 0 : vec3_dot(moved, moved);
            }
        }
    }
#endif
    (void)sources, (void)filter, (void)isolated;
}

int32_t selection_choose(SensorSet *sources, Continuity *continuity, struct Mekf *filter,
                         const Samples *samples, const Estimate *state, double elapsed,
                         int32_t *failed)
{
    int32_t fresh = *failed = 0;
    sources->fastest =
        greater(vec3_norm(state->rate), sources->fastest * RATE_MEMORY / (RATE_MEMORY + elapsed));
    if (samples->isolated & ~sources->isolated) { /* each keeps its bias, as it was until now */
        follow_filter(sources, filter, sources->isolated);
    }
    sources->isolated = samples->isolated;
    for (int kind = 0; kind < SENSOR_KINDS; kind++) {
        int unit = sources->unit[kind], sensor = sensor_of(kind, unit);
#if FSW_SPARES
        if (kind < REDUNDANT_KINDS && samples->config->vehicle.has_spares) {
            unit = standby_choose(sources, samples, kind, state->rate);
        }
#endif
        if (unit != sources->unit[kind] ||
            (sources->each[sensor].recalibrated && !(samples->isolated >> sensor & 1))) {
            hand_over(sources, filter, &samples->config->navigation, kind, unit);
            sensor = sensor_of(kind, unit);
        }
        const bool isolated = samples->isolated >> sensor & 1;
        *failed |= isolated << kind;
        if (samples->arrived >> sensor & 1) {
            /* The filter judges the directions, and standby.c a gyro that it calibrates. */
            const bool elsewhere =
                is_running(filter) && (kind == SENSOR_GYRO ? isolated : kind < SENSOR_GNSS);
            fresh |=
                (elsewhere ? !isolated
                           : continuity_check(continuity, sources, samples, kind, state, elapsed))
                << kind;
        }
    }
    return fresh;
}

/* Of each component of the estimate, in the units of that kind of sensor. */
static double variance_of(const struct Mekf *filter, const Samples *samples, const Estimate *state,
                          int chosen)
{
    const Navigation *settings = &samples->config->navigation;
    const int kind = sensor_kind(chosen);
    const double noise = square(sensor_noise(&samples->config->vehicle, chosen));
    double angle = square(2 * samples->jitter) * vec3_dot(state->rate, state->rate);
#if FSW_FILTER
    if (is_running(filter) && kind == SENSOR_GYRO && state->modelled) {
        return mat3_trace(filter->dynamics.tachometers) +
               mekf_variance(filter, MOMENTUM) * square(mat3_norm(filter->dynamics.inverse));
    }
    angle += is_running(filter) ? mat3_trace(mekf_angle_covariance(filter)) : 0;
#endif
    (void)filter;
    const double field =
        square(settings->field_sigma) +
        vec3_dot(state->field, state->field) * (angle + square(2 * settings->soft_iron_sigma));
    return noise + (kind == SENSOR_TRACKER ? angle : kind == SENSOR_FIELD ? field : 0);
}

#if FSW_SPARES
/* The first tracker defines the body's axes, so what it has been found to be out by, another is. */
static void anchor(SensorSet *sources, struct Mekf *filter)
{
    const vec3 turn = sources->each[SENSOR_TRACKER].offset;
    for (int unit = 0, i = 0; i < MAX_SENSORS; i = sensor_of(SENSOR_TRACKER, ++unit)) {
        vec3_grow(&sources->each[i].offset, -1, turn);
    }
#if FSW_FILTER
    if (filter) {
        filter->attitude = quat_multiply(filter->attitude, quat_from_rotation_vector(turn));
    }
#endif
    (void)filter;
}
#endif

OUT_OF_LINE void selection_compare(SensorSet *sources, struct Mekf *filter, const Samples *samples,
                                   const Estimate *state)
{
    const Vehicle *vehicle = &samples->config->vehicle;
    const bool fusing = is_running(filter);
    follow_filter(sources, filter, samples->isolated);
    for (int sensor = 0; samples->arrived >> sensor; sensor++) {
        const int kind = sensor_kind(sensor), chosen = sources_chosen(sources, kind);
        const bool alone = samples->isolated >> chosen & 1;
        const bool rests = sensor != chosen || (alone && fusing && kind != SENSOR_TRACKER);
        if (!(samples->arrived >> sensor & 1) || kind >= REDUNDANT_KINDS || !rests) {
            continue;
        }
        Source *source = &sources->each[sensor];
        const Source *used = &sources->each[chosen];
        /* Only the filter carries a direction well enough, and nothing a rate, between samples. */
        const bool timely = alone || used->time == samples->time || (fusing && kind != SENSOR_GYRO);
        if (!(state->valid >> kind & 1) || !timely || (kind == SENSOR_GYRO && state->clipped) ||
            sensor_is_clipped(vehicle, samples->readings, sensor)) {
            source_note_unchecked(source, samples->time);
            continue;
        }
        const vec3 apart =
            kind == SENSOR_TRACKER
                ? quat_to_rotation_vector(quat_short_way(quat_between(
                      state->attitude, sensor_attitude(vehicle, samples->readings, sensor))))
                : vec3_sub(sensor_vector(vehicle, samples->readings, sensor),
                           kind == SENSOR_GYRO ? state->rate : state->field);
        const bool settled = alone ? kind != SENSOR_TRACKER
                                   : (used->fused || kind == SENSOR_FIELD) && !used->rejections;
        standby_compare(sources, samples, sensor, apart,
                        variance_of(filter, samples, state, chosen), settled);
#if FSW_FILTER
        if (FSW_SPARES && kind == SENSOR_TRACKER && fusing && settled && !source->rejections &&
            !(samples->isolated >> sensor & 1)) {
            fusion_add_tracker(filter, source, samples, sensor);
        }
#endif
    }
#if FSW_SPARES
    if (sources->unit[SENSOR_TRACKER]) {
        anchor(sources, filter);
    }
#endif
}
