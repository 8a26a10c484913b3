/* Guidance: the reference at any time, and the body's error against it. */
#ifndef FSW_GUIDANCE_GUIDANCE_H
#define FSW_GUIDANCE_GUIDANCE_H

#include "fsw_records.h"

/* What pointing needs to know, in inertial axes. */
typedef struct {
    vec3 position, velocity; /* [m], [m/s] */
    vec3 sun;                /* unit vector */
    quat earth;              /* turns Earth-fixed vectors into inertial ones */
} Sky;

/* A ramp's progress. All zero before its first tick. */
typedef struct {
    bool started;
    bool under_way; /* it is more than a tick from the goal */
    quat attitude;
} Ramp;

/* Whether the goal is just `target->attitude`, at rest. */
static inline bool guidance_holds(const Target *target)
{
    return !(target->waypoint_count | target->rate_only | target->pointing) &&
           vec3_dot(target->rate, target->rate) == 0;
}

/* The readings that the target takes, beside those that the law does. */
static inline int32_t guidance_needs(const Target *target)
{
    return target->pointing == TARGET_POINTING_NONE ? 0 : VALID_ORBIT;
}

/* The goal of a hold, spin, schedule or table. No state; O(log waypoints). */
Reference guidance_goal(const Target *target, const Waypoint *waypoints, double time);

enum { AIM_ATTITUDE, AIM_RATE, AIM_NADIR, AIM_SUN, AIM_SITE };

/* Replaces the target from `time` on. `values` is a quaternion and a rate. */
void guidance_retarget(Target *target, int kind, const double *values, double time);

/* An attitude that was held at `since` and has spun at `rate` from then on. */
Reference guidance_spin(quat attitude, vec3 rate, bool rate_only, double since, double time);

/* Points `target->axis` at nadir, the Sun or the site. */
Reference guidance_pointing(const Target *target, const Sky *sky);
quat guidance_pointing_attitude(const Target *target, const Sky *sky); /* without its rates */

/* Approaches the goal at no more than `max_rate`, from where the body was on the first tick. */
Reference guidance_ramp(Ramp *ramp, const Reference *goal, quat body, double max_rate,
                        double period);

static inline quat guidance_attitude_error(const Reference *reference, quat q_BN)
{
    return reference->rate_only ? QUAT_IDENTITY
                                : quat_short_way(quat_between(reference->q_RN, q_BN));
}

TrackingError guidance_error(const Reference *reference, const Estimate *state);

#endif
