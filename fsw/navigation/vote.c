#include "fsw/navigation/vote.h"

#define TRACKER_STEP                                                                               \
    3 /* gates: a smaller step may be the estimate's, from a jolt between samples */

vec3 ballots_disagreement(const Ballot *a, const Ballot *b)
{
    const vec3 apart = vec3_sub(a->turn, b->turn);
    const vec3 either = vec3_add(a->blind_axis, b->blind_axis);
    if (vec3_dot(a->blind_axis, a->blind_axis) > 0 && vec3_dot(b->blind_axis, b->blind_axis) > 0) {
        const vec3 seen = vec3_unit(vec3_cross(a->blind_axis, b->blind_axis));
        return vec3_scale(seen, vec3_dot(apart, seen));
    }
    return vec3_step(apart, -vec3_dot(apart, either), either);
}

static int votes_of(int kind)
{
    return kind == SENSOR_TRACKER ? 2 : 1;
}

bool vote_against(const SensorSet *sources, const Ballot *ballots, const Samples *samples, int kind)
{
    const int accused = sources_chosen(sources, kind);
    const Source *own = &sources->each[accused];
    const double gate = square(samples->config->navigation.gate);
    int against = 0, voters = 0;
    for (int sensor = 0; sensor < MAX_SENSORS; sensor++) {
        const Source *other = &sources->each[sensor];
        const int its = sensor_kind(sensor);
        const bool votes = its == SENSOR_TRACKER || ((its == SENSOR_FIELD || its == SENSOR_SUN) &&
                                                     sensor == sources_chosen(sources, its));
        if (sensor == accused || !votes || samples->isolated >> sensor & 1 || other->outvoted ||
            !source_is_current(other, samples->time,
                               sensor_interval(&samples->config->vehicle, sensor))) {
            continue;
        }
        const bool spare = its == kind;
        const vec3 apart = spare ? vec3_sub(own->innovation, other->innovation)
                                 : ballots_disagreement(&ballots[kind], &ballots[its]);
        const double variance = spare ? other->variance : ballots[its].variance;
        const bool contradicts =
            vec3_dot(apart, apart) > gate * (ballots[kind].variance + variance) &&
            !(spare && other->rejections);
        against += votes_of(its) * (contradicts ? 1 : other->rejections ? -1 : 0);
        voters++;
    }
    /* With no other sensor to fall back on, a tracker is better followed than lost. */
    const bool stepped =
        own->stepped && (kind != SENSOR_TRACKER || (voters && own->test_ratio > TRACKER_STEP));
    return against + stepped * votes_of(kind) >= votes_of(kind);
}
