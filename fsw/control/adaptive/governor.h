/* Turns the tracking error into a performance variable that the vehicle can achieve: the miss
 * against a rate from which it can still brake, given its measured authority. Constant time. */
#ifndef FSW_CONTROL_ADAPTIVE_GOVERNOR_H
#define FSW_CONTROL_ADAPTIVE_GOVERNOR_H

#include "fsw/control/adaptive/authority.h"

/* All zero at the start. */
typedef struct {
    mat3 inverse;     /* B⁻¹ */
    double weakest;   /* [rad/s²], the authority about the hardest axis */
    double bandwidth; /* [1/s], at which the rate is to close on the governed one */
    double slope;     /* [1/s], governed rate for each radian of small error */
    double trim;      /* [1/s], at which a steady miss is summed away */
    bool started;
    vec3 last_rate, last_miss;
    vec3 sum; /* [rad/s] */
} Governor;

/* Call whenever B has changed. */
void governor_tune(Governor *self, const Vehicle *vehicle, const Authority *authority);

/* [rad/s] */
vec3 governor_miss(Governor *self, const Vehicle *vehicle, const Situation *now);

#endif
