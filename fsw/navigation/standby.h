/* Star trackers, gyros and magnetometers that are not in use: the spares, and those that are
 * isolated. Each is held against the estimate, and its offset from that is learned, so that it can
 * take over with no bump. An isolated gyro or magnetometer that still disagrees is calibrated
 * afresh. */
#ifndef FSW_NAVIGATION_STANDBY_H
#define FSW_NAVIGATION_STANDBY_H

#include "fsw/navigation/source.h"

/* 1σ of a unit's offset from another's, before anything is known. */
static inline double standby_prior(const Navigation *settings, int kind)
{
    return kind == SENSOR_TRACKER ? settings->alignment_sigma
           : kind == SENSOR_GYRO  ? 2 * settings->bias_sigma
                                  : 2 * settings->field_bias_sigma;
}

/* The unit of this kind to use now, from 0: the first that is sound, reads, and agrees. Of two
 * gyros that part, it is the one that is nearer to the last tick's `rate`. */
int standby_choose(const SensorSet *sources, const Samples *samples, int kind, vec3 rate);

/* Records a sample that is `apart` from the estimate, whose own `variance` is given for each
 * component. `settled` is that the sensor in use agrees with the estimate, or is this one. */
void standby_compare(SensorSet *sources, const Samples *samples, int sensor, vec3 apart,
                     double variance, bool settled);

#endif
