/* Turns readings into an estimate in the body's axes. A reading that is not finite, or that no
 * sensor could give, is treated as missing. Between samples, directions are carried by the gyro. */
#ifndef FSW_NAVIGATION_NAVIGATOR_H
#define FSW_NAVIGATION_NAVIGATOR_H

#include "fsw_records.h"

enum { CHANNELS = 7 }; /* one for each bit of Readings.valid below VALID_STALE */

/* All zero at the start. */
typedef struct {
    double missing[CHANNELS]; /* [s] since each was last measured */
    int32_t last_seen;        /* the channels that were measured on the last tick */
} Navigator;

/* The channels of `readings` that are new and possible. */
int32_t navigation_screen(const Vehicle *vehicle, const Readings *readings);

/* Advances the estimate by `elapsed` [s], and takes the `fresh` channels as they read. */
void navigation_update(Navigator *navigator, const Vehicle *vehicle, const Readings *readings,
                       int32_t fresh, double elapsed, Estimate *state);

/* From a sensor's axes to the body's. */
static inline vec3 navigation_unmount(quat mounting, vec3 reading)
{
    return mounting.w == 1 ? reading : quat_rotate(mounting, reading);
}

#endif
