/* Double-precision addition, rounded as IEEE 754 says.
 *
 * On an Arm with no double-precision unit, libgcc's routine for it (GCC 12) is one unit in the last
 * place off for some differences that fall just under a power of two, such as 1 − x for x near
 * 2⁻³³. arithmetic.h sends flight's own sums here, and leaves those of the rest of a program alone.
 */
#define FSW_ADDITION_ITSELF
#include <stdint.h>

#include "fsw/math/arithmetic.h"

#ifdef FSW_OWN_ADDITION

#define SIGN (UINT64_C(1) << 63)
#define ONE (UINT64_C(1) << 52)
#define INFINITE (UINT64_C(0x7ff) << 52)

enum { GUARD = 9 }; /* bits kept below the last place; the lowest is set if any were lost */

__attribute__((used)) uint64_t slewkit_add(uint64_t a, uint64_t b);
__attribute__((used)) uint64_t slewkit_subtract(uint64_t a, uint64_t b);

static uint64_t shifted_down(uint64_t value, int by)
{
    return by > 62 ? value != 0 : value >> by | ((value & ((UINT64_C(1) << by) - 1)) != 0);
}

/* The arguments and the result are the bits of doubles, which the ABI passes the same way. */
uint64_t slewkit_add(uint64_t a, uint64_t b)
{
    const uint64_t large = (a & ~SIGN) < (b & ~SIGN) ? b : a, small = a ^ b ^ large;
    const int subtracts = (a ^ b) >> 63;
    if ((large & ~SIGN) >= INFINITE) {
        return subtracts && (small & ~SIGN) == INFINITE ? INFINITE | ONE >> 1 : large;
    }
    int exponent = (int)(large >> 52) & 0x7ff, lower = (int)(small >> 52) & 0x7ff;
    uint64_t sum = ((large & (ONE - 1)) | (exponent ? ONE : 0)) << GUARD;
    uint64_t term = ((small & (ONE - 1)) | (lower ? ONE : 0)) << GUARD;
    exponent += !exponent;
    term = shifted_down(term, exponent - (lower + !lower));
    sum = subtracts ? sum - term : sum + term;
    if (!sum) {
        return a & b & SIGN;
    }
    int up = __builtin_clzll(sum) - (11 - GUARD); /* to bring the leading bit back to its place */
    up = up < exponent ? up : exponent - 1;
    sum = up < 0 ? shifted_down(sum, 1) : sum << up;
    const uint64_t rounded = (sum + (1 << (GUARD - 1)) - 1 + (sum >> GUARD & 1)) >> GUARD;
    const uint64_t magnitude = ((uint64_t)(exponent - up - 1) << 52) + rounded;
    return (large & SIGN) | (magnitude < INFINITE ? magnitude : INFINITE);
}

uint64_t slewkit_subtract(uint64_t a, uint64_t b)
{
    return slewkit_add(a, b ^ SIGN);
}
#endif
