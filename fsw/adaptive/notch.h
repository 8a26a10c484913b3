/* Keeps the loop from feeding an oscillation. Feedback damps a mode that is slow against the lag,
 * and drives a faster one. So this listens for a ringing in what the rigid model leaves
 * unexplained, and takes that frequency out of the rate error. If that error still oscillates, the
 * loop's bandwidth is too high for the vehicle, and is lowered. Constant time. */
#ifndef FSW_ADAPTIVE_NOTCH_H
#define FSW_ADAPTIVE_NOTCH_H

#include "fsw/adaptive/loop_gains.h"
#include "fsw/adaptive/ringing.h"

/* All zero at the start. */
typedef struct {
    Ringing mode, hunting;
    double frequency; /* [rad a tick] that is taken out; zero for none */
    double sounding;  /* [ticks] for which the mode that was last heard counts as still ringing */
    Phasor turn;      /* of that angle */
    vec3 in_phase, quadrature;
    vec3 surprise; /* [rad/s], the last */
    int rocked;    /* ticks in a row on which it has changed sides, by more than dither explains */
    vec3 passed;   /* [rad/s], the last rate error that was passed on */
    double easing; /* the share of its bandwidth that the loop is to give up */
} Notch;

vec3 notch_step(Notch *self, const Vehicle *vehicle, const LoopGains *gains, double noise,
                vec3 surprise, vec3 rate_error);

#endif
