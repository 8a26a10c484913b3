/* Hears a steady oscillation in a signal, by timing its changes of side. Constant time. */
#ifndef FSW_ADAPTIVE_RINGING_H
#define FSW_ADAPTIVE_RINGING_H

#include "fsw/math/vector.h"

/* All zero at the start. */
typedef struct {
    vec3 sum, last;     /* of the signal's changes, fading; and the mean of its last two values */
    vec3 peak;          /* the largest of those since it last changed sides */
    double since;       /* [ticks] since then */
    double half_period; /* [ticks], the mean of the last few such times */
    int regular;        /* how many in a row were alike, and loud enough */
} Ringing;

/* Takes the signal's change over a tick, of which a share `fading` is forgotten on each. Returns
 * `regular` if a half period has just ended, and otherwise zero. */
int ringing_listen(Ringing *self, vec3 change, double fading, double noise);

#endif
