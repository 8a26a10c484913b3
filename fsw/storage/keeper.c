#include "fsw/storage/keeper.h"

#include <string.h>

#define EXPONENT (UINT64_C(0x7ff) << 52)

void keep_reals(Keeper *self, void *values, size_t count)
{
    for (unsigned char *value = values; count--; value += 8, self->used += 8) {
        if (self->skipping || self->used + 8 > self->size) {
            continue;
        }
        uint64_t bits;
        memcpy(&bits, value, 8);
        for (size_t i = self->used; i < self->used + 8; i++) {
            if (self->saving) {
                self->saving[i] = (unsigned char)bits;
            }
            bits = bits >> 8 | (self->restoring ? (uint64_t)self->restoring[i] : bits) << 56;
        }
        self->spoiled |= (bits & EXPONENT) == EXPONENT;
        memcpy(value, &bits, 8);
    }
}

uint32_t keep_whole(Keeper *self, uint32_t value, uint32_t most)
{
    double real = value;
    keep_reals(self, &real, 1);
    const bool within = real >= 0 && real <= most;
    self->spoiled |= !within;
    return within ? (uint32_t)real : value;
}
