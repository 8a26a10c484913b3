/* Finds a way between two attitudes, round the keep-out cones.
 *
 * A route slides toward each of up to two attitudes on the way, and then toward its aim. The first
 * that is tried has none; the rest draw them at random. Each group of trials keeps a narrower
 * margin than the last, and the shortest route of the first group that arrives is taken.
 * So it needs no map, and its work can be cut into steps of a few hundred operations. */
#ifndef FSW_GUIDANCE_ROUTE_H
#define FSW_GUIDANCE_ROUTE_H

#include "fsw/guidance/cones.h"

enum { MOST_VIAS = 2 };

typedef struct {
    int vias;
    quat via[MOST_VIAS];
    double margin, length; /* [rad] */
    double shortfall;      /* [rad] by which it ends short of the aim; zero if it arrives */
} Route;

typedef struct {
    quat from, to, at;
    Route best, tried;
    int trial, leg, steps;
    uint32_t random;
} Search;

/* `margin` [rad] is the widest margin from the cones that the search tries. */
void route_begin(Search *self, quat from, quat to, double margin);

/* Works for about this many steps. True once `best` is settled. */
bool route_search(Search *self, const Cones *cones, int steps);

static inline vec3 route_turn(quat from, quat to)
{
    return quat_to_rotation_vector(quat_short_way(quat_between(from, to)));
}

#endif
