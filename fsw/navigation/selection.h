/* Which star tracker, gyro and magnetometer the estimate goes by. `filter` is NULL with none. */
#ifndef FSW_NAVIGATION_SELECTION_H
#define FSW_NAVIGATION_SELECTION_H

#include "fsw/navigation/continuity.h"

struct Mekf;

/* Before the update: chooses the sensors, and returns the quantities for which they have a sample
 * to be believed. `failed` gets those whose sensors are all isolated. */
int32_t selection_choose(SensorSet *sources, Continuity *continuity, struct Mekf *filter,
                         const Samples *samples, const Estimate *state, double elapsed,
                         int32_t *failed);

/* After it, while the estimate is still at the readings' time: holds the others against that. */
void selection_compare(SensorSet *sources, struct Mekf *filter, const Samples *samples,
                       const Estimate *state);

#endif
