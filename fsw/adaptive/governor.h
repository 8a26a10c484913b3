/* Turns the predicted error into a performance variable that the vehicle can achieve: the rate
 * error against a rate from which it can still brake, given its measured authority. No state. */
#ifndef FSW_ADAPTIVE_GOVERNOR_H
#define FSW_ADAPTIVE_GOVERNOR_H

#include "fsw/adaptive/predictor.h"

/* [rad/s] */
vec3 governor_rate_error(const Vehicle *vehicle, const LoopGains *gains, const Estimate *state,
                         const Prediction *next);

#endif
