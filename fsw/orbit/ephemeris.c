#include "fsw/orbit/ephemeris.h"

#define DEGREE (FSW_PI / 180)
#define FIELD_RADIUS 6371200.0 /* [m], IGRF's reference sphere */

OUT_OF_LINE vec3 ephemeris_sun(const Almanac *almanac, double time)
{
    /* Mean elements and two terms of the equation of centre. The longitude advances at the
     * sidereal rate, so that it stays measured from the equinox of J2000. */
    const double day = almanac->day + time / 86400;
    const Phasor anomaly = fsw_sincos((357.528 + 0.9856003 * day) * DEGREE);
    const double centre = anomaly.sin * (1.915 + 0.040 * anomaly.cos);
    const Phasor longitude = fsw_sincos((280.460 + 0.98560910 * day + centre) * DEGREE);
    const Phasor obliquity = {0.39777716, 0.91748206};
    return (vec3){longitude.cos, obliquity.cos * longitude.sin, obliquity.sin * longitude.sin};
}

OUT_OF_LINE quat ephemeris_earth(const Almanac *almanac, double time)
{
    return quat_multiply(almanac->earth,
                         quat_from_rotation_vector((vec3){0, 0, EARTH_RATE * time}));
}

/* Each harmonic is Qₙᵐ(z) (g Cₘ + h Sₘ) / rⁿ⁺¹ of the unit vector (x, y, z), with Cₘ + i Sₘ =
 * (x + i y)ᵐ and Q a polynomial. Its gradient needs no angles and has no pole. */
vec3 ephemeris_field(const Almanac *almanac, double time, vec3 position)
{
    const quat earth = ephemeris_earth(almanac, time);
    const vec3 up = vec3_unit(quat_unrotate(earth, position));
    const double ratio = FIELD_RADIUS / vec3_norm(position);
    vec3 across = VEC3_ZERO; /* the gradient by (x, y, z), as if they were independent */
    double outward = 0, diagonal = 1, first_power = ratio * ratio;
    Phasor turn = {0, 1}, before = {0, 0};
    for (int m = 0; m <= almanac->degree; m++) {
        double q = diagonal, dq = 0, q_below = 0, dq_below = 0, root_below = 0;
        double power = first_power;
        for (int n = m; n <= almanac->degree; n++) {
            if (n > 0) {
                const double *pair = &almanac->gauss[n * n - 1 + (m ? 2 * m - 1 : 0)];
                const double g = power * pair[0], h = m ? power * pair[1] : 0;
                const double wave = g * turn.cos + h * turn.sin;
                across.x += m * q * (g * before.cos + h * before.sin);
                across.y += m * q * (h * before.cos - g * before.sin);
                across.z += dq * wave;
                outward += (n + 1) * q * wave;
            }
            const double root = sqrt((double)((n + 1) * (n + 1) - m * m));
            const double q_above = ((2 * n + 1) * up.z * q - root_below * q_below) / root;
            const double dq_above = ((2 * n + 1) * (q + up.z * dq) - root_below * dq_below) / root;
            q_below = q, dq_below = dq, root_below = root;
            q = q_above, dq = dq_above;
            power *= ratio;
        }
        diagonal *= m ? sqrt((2 * m + 1) / (2.0 * m + 2)) : 1;
        first_power *= ratio;
        before = turn;
        turn = (Phasor){turn.sin * up.x + turn.cos * up.y, turn.cos * up.x - turn.sin * up.y};
    }
    return quat_rotate(earth, vec3_sub(vec3_scale(up, outward + vec3_dot(across, up)), across));
}
