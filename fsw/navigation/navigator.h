/* Turns readings into an estimate in the body's axes. A reading that is not finite, or that no
 * sensor could give, is treated as missing. Between samples, directions are carried by the rate. */
#ifndef FSW_NAVIGATION_NAVIGATOR_H
#define FSW_NAVIGATION_NAVIGATOR_H

#include "fsw/navigation/continuity.h"
#include "fsw/storage/events.h"
#if FSW_FILTER
#include "fsw/navigation/fusion.h"
#endif
#if FSW_ORBIT
#include "fsw/orbit/orbit.h"
#endif

enum { QUANTITIES = 7 }; /* the bits of Estimate.valid */

/* All zero at the start. */
typedef struct {
    double missing[QUANTITIES]; /* [s] since each was last measured */
    uint8_t last_seen;          /* those that were measured on the last tick */
    uint8_t heard;              /* and ever */
    int32_t failed;             /* those whose sensors are all isolated */
#if FSW_FILTER || FSW_PROTECTION || FSW_SPARES
    SensorSet sources;
    Continuity continuity;
    double time; /* [s] of the last tick's readings */
#endif
#if FSW_FILTER
    Effort effort; /* the caller's */
    Mekf filter;
    Fusion fusion;
    int32_t starts; /* of the filter's, that have been reported */
#endif
#if FSW_ORBIT
    OrbitFilter orbit;
    double orbit_due; /* [s], when the elements are next read or corrected */
#endif
#if FSW_PROTECTION
    quat tracked; /* the star tracker's last reading, and when: a failed gyro's stand-in */
    double tracked_at;
#endif
} Navigator;

/* One tick's input. The masks have a bit for each sensor. */
typedef struct {
    const Readings *readings;
    uint32_t arrived, isolated;
    const double *set_points; /* [rad/s] of wheels that are following a speed; or NULL */
    double time, elapsed;     /* [s] now, and since the last tick */
} Sensed;

static inline bool navigation_has_spares(const FlightConfig *config)
{
#if FSW_SPARES
    return config->vehicle.has_spares;
#endif
    (void)config;
    return false;
}

/* Whether it leaves a record of each sensor's update, in `sources`. */
static inline bool navigation_keeps_records(const FlightConfig *config)
{
    return (FSW_FILTER && config->navigation.filter == NAVIGATION_FILTER_MEKF) ||
           (FSW_PROTECTION && config->protection.enabled) || navigation_has_spares(config);
}

/* Advances the estimate to now. It corrects the configuration's elements. */
void navigation_update(Navigator *navigator, FlightConfig *config, const Sensed *sensed,
                       Estimate *state, Events *events);

/* Forgets all that was estimated through the sensors, as when one's axis turns out to be reversed.
 */
void navigation_restart(Navigator *navigator);

#if FSW_ORBIT
/* After the configuration's elements have been replaced. */
void navigation_take_elements(Navigator *navigator, const FlightConfig *config,
                              const Estimate *state, double time);
#endif

/* A member of the filter, or what stands for it in a build that has none. */
#if FSW_FILTER
#define OF_FILTER(navigator, member, otherwise) ((navigator)->filter.member)
#else
#define OF_FILTER(navigator, member, otherwise) (otherwise)
#endif

/* [rad²] of the attitude now; zero unless a filter knows it. */
static inline mat3 navigation_covariance(const Navigator *navigator, const Vehicle *vehicle)
{
#if FSW_FILTER
    const Mekf *filter = &navigator->filter;
    if (filter->known) { /* it was carried on from the readings' time, by a rate with noise in it */
        const double noise =
            vehicle->reading_age > 0
                ? sensor_noise(vehicle, sources_chosen(&navigator->sources, SENSOR_GYRO))
                : 0;
        const mat3 own = mat3_step(mekf_angle_covariance(filter),
                                   square(noise * vehicle->reading_age), mat3_diagonal(1));
        return filter->field_defines_axes ? mat3_step(own, 1, mekf_axes_covariance(filter)) : own;
    }
#endif
    (void)navigator, (void)vehicle;
    return mat3_diagonal(0);
}

#endif
