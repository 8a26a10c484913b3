/* The error angle, which is scored on every tick. By an arctangent, whose root, divisions and
 * series each wait for the last, it would take a sixth of a PD tick. */
#ifndef SIM_LOOP_ANGLE_H
#define SIM_LOOP_ANGLE_H

#include "fsw/math/rotation.h"

/* [rad] of a unit quaternion with w ≥ 0, to a part in 10¹⁵. It is |v| times 2 acos(w) / √(1 − w²),
 * and this polynomial in w − ½ meets that at the 20 Chebyshev nodes of 0 ≤ w ≤ 1. */
static inline double short_angle(quat q)
{
    static const double TERMS[] = {
        2.41839915231229,       -1.0544005651251394,    0.5578655364167301,
        -0.3173943507599173,    0.18757212715161148,    -0.11346742147816215,
        0.0697310728973096,     -0.04334334819510806,   0.027173673029806084,
        -0.017151079690009757,  0.01088460378851481,    -0.006937785988521083,
        0.004430304409166565,   -0.0028431297440779098, 0.001875529944701345,
        -0.0012100019627194823, 0.0006256833514810352,  -0.00040454739449912917,
        0.0005566749962146337,  -0.0003620305855296001};
    const double x = q.w - 0.5, x2 = x * x, x4 = x2 * x2;
    double sums[4];
    SIDE_BY_SIDE
    for (int i = 0; i < 4; i++) {
        const double *c = TERMS + i;
        sums[i] = c[0] + x4 * (c[4] + x4 * (c[8] + x4 * (c[12] + x4 * c[16])));
    }
    return vec3_norm(q.v) * ((sums[0] + x * sums[1]) + x2 * (sums[2] + x * sums[3]));
}

#endif
