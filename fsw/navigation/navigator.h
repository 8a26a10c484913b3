/* Turns readings into an estimate in the body's axes. A reading that is not finite, or that no
 * sensor could give, is treated as missing. Between samples, directions are carried by the rate. */
#ifndef FSW_NAVIGATION_NAVIGATOR_H
#define FSW_NAVIGATION_NAVIGATOR_H

#include "fsw/navigation/channels.h"
#if FSW_FILTER
#include "fsw/navigation/mekf.h"
#endif
#if FSW_ORBIT
#include "fsw/orbit/orbit.h"
#endif

/* All zero at the start. */
typedef struct {
    double missing[CHANNELS]; /* [s] since each was last measured */
    int32_t last_seen;        /* the channels that were measured on the last tick */
    int32_t heard;            /* and ever */
    int32_t failed;           /* the caller's: channels whose sensors are set aside */
#if FSW_FILTER
    Effort effort; /* the caller's */
    Mekf filter;
#endif
#if FSW_ORBIT
    OrbitFilter orbit;
    double orbit_due; /* [s], when the elements are next read or corrected */
    double misplaced; /* [m], if on this tick they were found too far off, and were replaced */
#endif
#if FSW_PROTECTION
    quat tracked; /* the star tracker's last reading, and when: a failed gyro's stand-in */
    double tracked_at;
#endif
} Navigator;

/* The channels of `readings` that are new and possible. */
int32_t navigation_screen(const Vehicle *vehicle, const Readings *readings);

/* Advances the estimate by `elapsed` [s], and takes the `fresh` channels as they read. It corrects
 * the configuration's elements. */
void navigation_update(Navigator *navigator, FlightConfig *config, const Readings *readings,
                       int32_t fresh, double time, double elapsed, Estimate *state);

#if FSW_ORBIT
/* After the configuration's elements have been replaced. */
static inline void navigation_take_elements(Navigator *navigator)
{
    navigator->orbit.started = false;
    navigator->orbit_due = 0;
}
#endif

/* A member of the filter, or what stands for it in a build that has none. */
#if FSW_FILTER
#define OF_FILTER(navigator, member, otherwise) ((navigator)->filter.member)
#else
#define OF_FILTER(navigator, member, otherwise) (otherwise)
#endif

/* [rad²], the covariance of the attitude; zero unless a filter knows it. */
static inline mat3 navigation_doubt(const Navigator *navigator)
{
#if FSW_FILTER
    if (navigator->filter.known) {
        return mekf_angle_covariance(&navigator->filter);
    }
#endif
    (void)navigator;
    return mat3_diagonal(0);
}

/* Whether the rate is a gyro's, and so a witness of what the actuators do. */
static inline bool navigation_has_gyro(const Estimate *state)
{
    return state->valid & VALID_RATE && !state->modelled && !state->clipped;
}

#endif
