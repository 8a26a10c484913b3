/* Pointing at nadir, the Sun or a ground site. Rates come from the attitudes a moment either side.
 */
#include "fsw/guidance/guidance.h"
#include "fsw/orbit/ephemeris.h"

#define MOMENT 0.25 /* [s] */

static vec3 first_direction(const Target *target, const Sky *sky, double later)
{
    if (target->pointing == TARGET_POINTING_SUN) {
        return sky->sun;
    }
    if (target->pointing == TARGET_POINTING_SITE) {
        const vec3 site = target->site_position;
        const vec3 moved = vec3_step(site, later * EARTH_RATE, vec3_cross(vec3_axis(2), site));
        return vec3_sub(quat_rotate(sky->earth, moved), sky->position);
    }
    return vec3_scale(sky->position, -1);
}

static vec3 second_direction(const Target *target, const Sky *sky)
{
    switch (target->second) {
    case TARGET_SECOND_ORBIT_NORMAL:
        return vec3_cross(sky->position, sky->velocity);
    case TARGET_SECOND_SUN:
        return sky->sun;
    case TARGET_SECOND_NADIR:
        return vec3_scale(sky->position, -1);
    case TARGET_SECOND_NORTH:
        return vec3_axis(2);
    default:
        return sky->velocity;
    }
}

static quat attitude_under(const Target *target, const Sky *sky, double later)
{
    return quat_from_two_vectors(target->axis, target->second_axis,
                                 first_direction(target, sky, later),
                                 second_direction(target, sky));
}

static quat attitude_after(const Target *target, Sky sky, double later)
{
    ephemeris_coast(&sky.position, &sky.velocity, later);
    return attitude_under(target, &sky, later);
}

quat guidance_pointing_attitude(const Target *target, const Sky *sky)
{
    return attitude_under(target, sky, 0);
}

HOT Reference guidance_pointing(const Target *target, const Sky *sky)
{
    const quat now = attitude_after(target, *sky, 0);
    const vec3 ahead = quat_short_way(quat_between(now, attitude_after(target, *sky, MOMENT))).v;
    const vec3 behind = quat_short_way(quat_between(now, attitude_after(target, *sky, -MOMENT))).v;
    return (Reference){now, vec3_scale(vec3_sub(ahead, behind), 1 / MOMENT),
                       vec3_scale(vec3_add(ahead, behind), 2 / (MOMENT * MOMENT)), false};
}
