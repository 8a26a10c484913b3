#include "fsw/math/arena.h"

double *arena_take(Arena *arena, uint64_t count)
{
    double *piece = arena->block ? arena->block + arena->used : NULL;
    arena->used += count;
    return piece;
}
