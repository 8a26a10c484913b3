/* Turns readings into an estimate in the body's axes. A reading that is not finite, or that no
 * sensor could give, is treated as missing. Between samples, directions are carried by the gyro. */
#ifndef FSW_NAVIGATION_NAVIGATOR_H
#define FSW_NAVIGATION_NAVIGATOR_H

#include "fsw/navigation/channels.h"
#include "fsw/navigation/mekf.h"

/* All zero at the start. */
typedef struct {
    double missing[CHANNELS]; /* [s] since each was last measured */
    int32_t last_seen;        /* the channels that were measured on the last tick */
    int32_t failed;           /* the caller's: channels whose sensors are set aside */
    Mekf filter;
    quat tracked; /* the star tracker's last reading, and when: a failed gyro's stand-in */
    double tracked_at;
} Navigator;

/* The channels of `readings` that are new and possible. */
int32_t navigation_screen(const Vehicle *vehicle, const Readings *readings);

/* Advances the estimate by `elapsed` [s], and takes the `fresh` channels as they read. */
void navigation_update(Navigator *navigator, const FlightConfig *config, const Readings *readings,
                       int32_t fresh, double time, double elapsed, Estimate *state);

/* From a sensor's axes to the body's. */
static inline vec3 navigation_unmount(quat mounting, vec3 reading)
{
    return mounting.w == 1 ? reading : quat_rotate(mounting, reading);
}

#endif
