/* Holds each sample that the filter does not judge against the one before it. Its variance is set
 * so that the gate lies at the most that the noise and the vehicle's motion could have changed it.
 */
#ifndef FSW_NAVIGATION_CONTINUITY_H
#define FSW_NAVIGATION_CONTINUITY_H

#include "fsw/navigation/source.h"

#define LONGEST_COAST 30.0 /* [s] from the last fix: by then the elements are no worse */

/* All zero at the start. */
typedef struct {
    vec3 rate;                     /* [rad/s], the gyro's last sample that was believed, */
    double taken_at[SENSOR_KINDS]; /* [s], when each kind's was, */
    int taken[SENSOR_KINDS];       /* and one more than its sensor's number */
    double orbit_trusted_at;       /* [s], from when the orbit on board is a source of its own */
} Continuity;

/* Records the sample of the sensor in use. `state` is the last tick's, `elapsed` seconds ago. False
 * if the sample is a spike, or has stepped away from a third source and stayed there. */
bool continuity_check(Continuity *self, SensorSet *sources, const Samples *samples, int kind,
                      const Estimate *state, double elapsed);

#endif
