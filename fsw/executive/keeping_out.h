/* Leads the reference round the keep-out cones, as fast as this vehicle can follow. */
#ifndef FSW_EXECUTIVE_KEEPING_OUT_H
#define FSW_EXECUTIVE_KEEPING_OUT_H

#include "fsw/allocation/actuation.h"
#include "fsw/guidance/detour.h"

typedef struct {
    double sigma; /* [rad] of the attitude */
    bool waiting; /* the law is not flying, so the reference must stand still */
    bool in_cone; /* as last reported */
    Detour detour;
} KeepingOut;

Reference keeping_out_step(KeepingOut *self, const FlightConfig *config, const Actuation *actuation,
                           const Situation *now, const Reference *goal, Events *events);

/* [rad] from the nearest cone's edge; negative inside it. */
double keeping_out_clearance(const FlightConfig *config, const Situation *now);

#endif
