/* The bandwidth and observer gains of self-tuning RCAC's loop, from the measured response. */
#ifndef FSW_ADAPTIVE_LOOP_GAINS_H
#define FSW_ADAPTIVE_LOOP_GAINS_H

#include "fsw_records.h"

typedef struct {
    bool averaged;    /* coils: the demand is met only on average over an orbit */
    mat3 inertia;     /* [kg m²], the inverse of the effect */
    double weakest;   /* [rad/s²], the authority about the hardest axis */
    double slowness;  /* [s] from a reading to the middle of the command that answers it */
    double bandwidth; /* [1/s], at which the rate is to close on the governed one */
    double slope;     /* [1/s], governed rate for each radian of small error */
    double trim;      /* [1/s], at which a steady torque is found */
    double ripple;    /* [rad/s] by which noise and dither may rock the rate from tick to tick */
    double rate_gain; /* the share of the gyro's innovation that the observed rate takes */
    double bias_gain; /* the same for the gyro's bias, in a tick */
} LoopGains;

/* `easing` is the share of the bandwidth to give up. */
LoopGains loop_gains_for(const Vehicle *vehicle, const Response *response, double easing);

#endif
