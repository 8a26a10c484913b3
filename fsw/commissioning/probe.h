/* The pulses that commissioning sends. In a round each unit in turn pushes for one width and pulls
 * for the next, which gives the rate back. Each round is larger than the last, until one will do.
 */
#ifndef FSW_COMMISSIONING_PROBE_H
#define FSW_COMMISSIONING_PROBE_H

#include "fsw/devices/units.h"

#define WIDEST_TURN 0.2 /* [rad] of a tumble within one pulse */
#define LEAST_SAMPLES 2 /* in a pulse: with one, a lag can look like the next unit */

typedef struct {
    int round;
    int tick;                /* into the round */
    int width, length;       /* [ticks] of a pulse, and of the round */
    bool hurried;            /* the body turns too fast for pulses as wide as are needed */
    bool growing;            /* some pulse is far stronger than in the last round */
    double sizes[MAX_UNITS]; /* [N m] */
} Probe;

/* What the rounds so far have shown. */
typedef struct {
    double effects[MAX_UNITS]; /* [rad/s² for each N m], the most that each may be */
    double noise;              /* [rad/s] */
    double turning;            /* [rad/s] of the tumble and the nutation */
    double lag;                /* [ticks] */
    bool heard;                /* some unit's answer stands clear of the noise */
} Shown;

/* `delay` [s] is the configured one. */
void probe_start(Probe *self, const Vehicle *vehicle, const Estimate *state, double delay);
void probe_next_round(Probe *self, const Vehicle *vehicle, const Estimate *state, double delay,
                      const Shown *shown);

/* [N m] on the body along each unit's axis. Moves on by a tick. */
void probe_step(Probe *self, int units, double *torques);

#endif
