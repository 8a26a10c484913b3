/* Elementary functions built from operations that IEEE 754 rounds exactly, so that they give the
 * same bits everywhere. C libraries do not agree on theirs. Each is good to a few units in the
 * last place, and takes constant time. */
#ifndef FSW_MATH_ELEMENTARY_H
#define FSW_MATH_ELEMENTARY_H

#include <stdint.h>

#include "fsw/math/arithmetic.h"

#define FSW_PI 3.14159265358979323846
#define TINY 1e-30      /* added to a divisor that may be zero, */
#define TINIEST 1e-300  /* and to one that may truly be that small */
#define SAME_TIME 1e-14 /* of a time: what falls on a tick must not be a tick late by rounding */
#define NEXT_TICK 1.5   /* ticks: a longer gap means that one was skipped */

typedef struct {
    double sin, cos;
} Phasor;

/* Full accuracy for angles up to 1e8 rad. Past 1e15 rad, or for NaN, it gives sin 0 and cos 0. */
Phasor fsw_sincos(double angle);
double fsw_atan2(double y, double x);
/* The argument is clamped to ±700. */
double fsw_exp(double x);
/* For positive, normal x. */
double fsw_log(double x);
double fsw_tanh(double x);

/* The next of a sequence whose high bits look random (Numerical Recipes' constants). */
static inline uint32_t fsw_random_after(uint32_t last)
{
    return last * UINT32_C(1664525) + UINT32_C(1013904223);
}

#endif
