/* Hands out pieces of one block of memory. With no block, it only counts. */
#ifndef FSW_MATH_ARENA_H
#define FSW_MATH_ARENA_H

#include <stddef.h>
#include <stdint.h>

#include "fsw/math/arithmetic.h"

typedef struct {
    double *block;
    uint64_t used; /* doubles */
} Arena;

double *arena_take(Arena *arena, uint64_t count);

static inline void *arena_take_bytes(Arena *arena, size_t bytes)
{
    return arena_take(arena, (bytes + sizeof(double) - 1) / sizeof(double));
}

/* Bytes used, plus `extra`. Capped far above any real need, so that sums of it cannot overflow. */
static inline size_t arena_bytes(const Arena *arena, size_t extra)
{
    const uint64_t cap = UINT64_C(1) << 27;
    return (size_t)(arena->used < cap ? arena->used : cap) * sizeof(double) + extra;
}

#endif
