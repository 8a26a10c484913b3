/* On-board models of the orbit, the Sun and the Earth, in the inertial frame (GCRS). */
#ifndef FSW_ORBIT_EPHEMERIS_H
#define FSW_ORBIT_EPHEMERIS_H

#include "fsw_records.h"

#define EARTH_RATE 7.292115e-5  /* [rad/s] */
#define EARTH_RADIUS 6378137.0  /* [m] */
#define EARTH_GM 3.986004418e14 /* [m³/s²] */

/* One leapfrog step of two-body motion: for seconds, not minutes. */
static inline void ephemeris_coast(vec3 *position, vec3 *velocity, double duration)
{
    const vec3 middle = vec3_step(*position, duration / 2, *velocity);
    const double square = vec3_dot(middle, middle);
    if (duration != 0 && square > 0) {
        *velocity = vec3_step(*velocity, -duration * EARTH_GM / (square * sqrt(square)), middle);
        *position = vec3_step(middle, duration / 2, *velocity);
    }
}

/* 3μ/r⁵, by which r × J r is the gravity gradient's torque. */
static inline double ephemeris_gradient(vec3 position)
{
    const double square = vec3_dot(position, position);
    return 3 * EARTH_GM / (square * square * sqrt(square));
}

/* Unit vector from the Earth to the Sun, to 0.02°. */
vec3 ephemeris_sun(const Almanac *almanac, double time);

/* Turns Earth-fixed vectors into inertial ones. */
quat ephemeris_earth(const Almanac *almanac, double time);

/* [T] from the truncated spherical-harmonic model. Time grows as the square of its degree. */
vec3 ephemeris_field(const Almanac *almanac, double time, vec3 position);

#endif
