/* A hash of every command's bits, by which two runs are shown to be the same. */
#ifndef FSW_MATH_DIGEST_H
#define FSW_MATH_DIGEST_H

#include <stdint.h>
#include <string.h>

#define DIGEST_START UINT64_C(0x736c65776b697431)

static inline uint64_t digest_absorb(uint64_t digest, const double *values, int count)
{
    for (int i = 0; i < count; i++) {
        uint64_t bits;
        memcpy(&bits, &values[i], sizeof bits);
        digest = (digest ^ bits) * UINT64_C(0x9e3779b97f4a7c15);
        digest ^= digest >> 29;
    }
    return digest;
}

#endif
