/* Moves numbers into a saved state or out of one, so that one walk serves for both. Each is a
 * little-endian double, whatever the chip. */
#ifndef FSW_STORAGE_KEEPER_H
#define FSW_STORAGE_KEEPER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "fsw_build.h"

typedef struct {
    unsigned char *saving;          /* at most one of these two is set, */
    const unsigned char *restoring; /* and with neither it only counts */
    size_t size, used;              /* [bytes]. It goes on counting past the size. */
    bool skipping; /* numbers are neither saved nor restored, but keep their room */
    bool spoiled;  /* one was not finite, or out of its range */
} Keeper;

void keep_reals(Keeper *self, void *values, size_t count);

/* For anything that is made of doubles alone. */
#define KEEP(keeper, thing) keep_reals(keeper, &(thing), sizeof(thing) / (sizeof(double)))

/* Returns the value that was restored, or else the one given. */
uint32_t keep_whole(Keeper *self, uint32_t value, uint32_t most);

#endif
