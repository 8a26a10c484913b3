#include "fsw/math/elementary.h"

#include <string.h>

#include "fsw/math/vector.h"

#define WITHIN_AN_EIGHTH 0.78 /* [rad] of a turn, and so in need of no reduction */

/* π/2 and ln 2 in pieces, each short enough that a whole multiple of it is exact. */
static const double HALF_PI[] = {0x1.921fb5p+0, 0x1.110b46p-26, 0x1.1a62633145c07p-54};
static const double LN2[] = {0x1.62e42fefp-1, 0x1.473de6af278edp-34};

static const double INVERSE_FACTORIAL[] = {1.0,
                                           1.0,
                                           1.0 / 2,
                                           1.0 / 6,
                                           1.0 / 24,
                                           1.0 / 120,
                                           1.0 / 720,
                                           1.0 / 5040,
                                           1.0 / 40320,
                                           1.0 / 362880,
                                           1.0 / 3628800,
                                           1.0 / 39916800,
                                           1.0 / 479001600,
                                           1.0 / 6227020800,
                                           1.0 / 87178291200,
                                           1.0 / 1307674368000,
                                           1.0 / 20922789888000,
                                           1.0 / 355687428096000};

static const double INVERSE_ODD[] = {1.0,      1.0 / 3,  1.0 / 5,  1.0 / 7,  1.0 / 9, 1.0 / 11,
                                     1.0 / 13, 1.0 / 15, 1.0 / 17, 1.0 / 19, 1.0 / 21};

/* atan(k / 8) */
static const double ATAN_EIGHTHS[] = {0.0,
                                      0.12435499454676144,
                                      0.24497866312686414,
                                      0.35877067027057225,
                                      0.4636476090008061,
                                      0.5585993153435624,
                                      0.6435011087932844,
                                      0.7188299996216245,
                                      0.7853981633974483};

/* Σ terms[i · stride] xⁱ, by Horner's rule. */
static inline double series(const double *terms, int count, int stride, double x)
{
    double sum = terms[(count - 1) * stride];
    for (int i = count - 2; i >= 0; i--) {
        sum = sum * x + terms[i * stride];
    }
    return sum;
}

static inline int64_t nearest_whole(double x)
{
    return (int64_t)(x < 0 ? x - 0.5 : x + 0.5);
}

Phasor fsw_sincos(double angle)
{
    int64_t quarters = 0;
    double r = angle;
    if (!(UNROLLED && fabs(angle) < WITHIN_AN_EIGHTH)) {
        if (!(fabs(angle) < 1e15)) {
            return (Phasor){0, 1};
        }
        quarters = nearest_whole(angle * (2 / FSW_PI));
        const double n = (double)quarters;
        r = ((angle - n * HALF_PI[0]) - n * HALF_PI[1]) - n * HALF_PI[2];
    }
    const double s = r * series(INVERSE_FACTORIAL + 1, 9, 2, -r * r);
    const double c = series(INVERSE_FACTORIAL, 9, 2, -r * r);
    const Phasor turned = (quarters & 1) ? (Phasor){c, -s} : (Phasor){s, c};
    return (quarters & 2) ? (Phasor){-turned.sin, -turned.cos} : turned;
}

double fsw_atan2(double y, double x)
{
    const double small = lesser(fabs(x), fabs(y)), large = greater(fabs(x), fabs(y));
    if (!(large > 0)) {
        return 0;
    }
    const double ratio = small / large;
    const int k = (int)(8 * clamp(ratio, 0, 1) + 0.5);
    const double t = k ? (ratio - k / 8.0) / (1 + ratio * (k / 8.0)) : ratio;
    double angle = ATAN_EIGHTHS[k] + t * series(INVERSE_ODD, 7, 1, -t * t);
    angle = fabs(y) > fabs(x) ? FSW_PI / 2 - angle : angle;
    angle = x < 0 ? FSW_PI - angle : angle;
    return y < 0 ? -angle : angle;
}

double fsw_exp(double x)
{
    const double bounded = clamp(x, -700, 700);
    const int64_t twos = nearest_whole(bounded / LN2[0]);
    const double r = (bounded - (double)twos * LN2[0]) - (double)twos * LN2[1];
    const uint64_t bits = (uint64_t)(twos + 1023) << 52;
    double power;
    memcpy(&power, &bits, sizeof power);
    return power * series(INVERSE_FACTORIAL, 15, 1, r);
}

double fsw_log(double x)
{
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    double twos = (double)((int)(bits >> 52) - 1023), mantissa;
    bits = (bits & ((UINT64_C(1) << 52) - 1)) | (UINT64_C(1023) << 52);
    memcpy(&mantissa, &bits, sizeof mantissa);
    if (mantissa > 1.4142135623730951) {
        mantissa /= 2;
        twos += 1;
    }
    const double s = (mantissa - 1) / (mantissa + 1);
    return twos * LN2[0] + (twos * LN2[1] + 2 * s * series(INVERSE_ODD, 11, 1, s * s));
}

double fsw_tanh(double x)
{
    /* e²ˣ − 1, from its series where the subtraction would cancel. */
    const double grown =
        fabs(x) < 0.25 ? 2 * x * series(INVERSE_FACTORIAL + 1, 16, 1, 2 * x) : fsw_exp(2 * x) - 1;
    return grown / (grown + 2);
}
