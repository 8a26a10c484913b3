/* The geometry of keep-out cones. No state; time is linear in their number. */
#ifndef FSW_GUIDANCE_CONES_H
#define FSW_GUIDANCE_CONES_H

#include "fsw_records.h"

#define STRIDE_PER_ROOT 0.25 /* a straight step leaves a curved edge by its square */
#define SHORTEST_STRIDE 0.01 /* [rad], which bounds a route's steps, */
#define WIDEST_STRIDE 0.1    /* and past which a small cone could be stepped over */

/* The target's cones under the present sky. */
typedef struct {
    const Target *target;
    vec3 sun;        /* inertial */
    double widening; /* [rad] by which each is widened, for the attitude's uncertainty */
} Cones;

/* An attitude's clearance from each cone. */
typedef struct {
    int count, nearest;
    double least;                /* [rad], the nearest's */
    double clearance[MAX_CONES]; /* [rad] from the edge; negative inside */
    vec3 away[MAX_CONES];        /* a turn about this body axis adds to it the fastest */
} Clearances;

void cones_clearances(const Cones *cones, quat attitude, Clearances *clearances);

/* The turn or the rate nearest `wanted` that adds at least `gains[i]` to each clearance. */
vec3 cones_allow(const Clearances *clearances, const double *gains, vec3 wanted);

/* About the nearest attitude that clears each cone by `margin`. */
quat cones_leave(const Cones *cones, quat attitude, double margin);

/* [rad] of a step that is short enough to slide round a cone at this distance. */
static inline double cones_stride(double margin)
{
    return clamp(STRIDE_PER_ROOT * sqrt(margin), SHORTEST_STRIDE, WIDEST_STRIDE);
}

/* A step of `stride` toward an aim that lies `turn` away. It slides round whatever it would come
 * within `margin` of, except as far as the aim's own clearance needs. Zero if it cannot advance. */
vec3 cones_slide(const Clearances *here, const Clearances *aim, vec3 turn, double margin,
                 double stride);

#endif
