/* Leads a reference to the goal round the keep-out cones, so gently that any law can follow it.
 * It keeps within a share of the vehicle's authority, and slows whenever the body strays from it by
 * a share of its clearance. A goal that lies in a cone is replaced by the nearest outside. */
#ifndef FSW_GUIDANCE_DETOUR_H
#define FSW_GUIDANCE_DETOUR_H

#include "fsw/guidance/route.h"

/* What the vehicle can follow. */
typedef struct {
    double period;       /* [s] */
    double speed;        /* [rad/s]; zero to wait where it is */
    double acceleration; /* [rad/s²] */
} Agility;

/* All zero before its first tick. */
typedef struct {
    bool started, searching;
    bool joined;    /* the reference is the goal itself */
    int barred;     /* the cone that the goal lies in, counted from 1; or 0 */
    bool cut_off;   /* no route was found */
    bool held_back; /* the body strays too far for any margin that there is room for */
    quat attitude, aim;
    vec3 rate;
    int leg;
    double strayed;           /* [rad] that the body has been from it of late */
    double laboured, fastest; /* [s] for which that has held it back of late, and [rad/s] reached */
    double route_margin;      /* [rad] from the cones, that a search tries first */
    double held;              /* [s] for which straying has mostly stopped it */
    double stuck;             /* [s] */
    Search search;
} Detour;

Reference detour_step(Detour *self, const Cones *cones, const Reference *goal, quat body,
                      Agility agility);

#endif
