/* Takes a tick's samples into the filter, and leaves a record of each.
 *
 * A sample outside the gate is not fused. If that goes on, the sources vote. An outvoted sensor
 * stays out. Otherwise the estimate is what is wrong, and gives way to the sensor, though never to
 * a coarse one while a star tracker sees. A coarse sensor whose error is larger than the filter's
 * calibration of it explains, as when the Earth's light pulls a Sun sensor, is given less weight.
 */
#ifndef FSW_NAVIGATION_FUSION_H
#define FSW_NAVIGATION_FUSION_H

#include "fsw/navigation/mekf.h"
#include "fsw/navigation/vote.h"

/* All zero at the start. The arrays are by kind of sensor. */
typedef struct {
    Ballot ballots[SENSOR_SUN + 1];
    double surplus[SENSOR_SUN + 1]; /* the mean square of its error of late, beyond the expected, */
    double excess[SENSOR_SUN + 1]; /* and the fading peak of that, which is added to its variance */
    vec3 sun_mean;                 /* [rad] of the Sun sensors' turn, of late, */
    double sun_wander;             /* and the fading peak of the square of its distance from that */
    double yielded_at;             /* [s], when the estimate last gave way */
    double weighed_at;             /* [s], when the gyro was last held against the momentum, */
    double rate_variance;          /* and the variance that was expected then */
    vec3 last_rate;                /* [rad/s], the gyro's last sample */
    double torque;                 /* [N m], the fading peak of what has been commanded */
    vec3 field;                    /* [T], the model's, inertial, */
    double field_at;               /* at this time */
} Fusion;

/* [T], inertial: the model at that time, or at most `within` seconds before. */
vec3 fusion_field(Fusion *self, const FlightConfig *config, const Estimate *state, double time,
                  double within);

/* After the filter's prediction. It corrects the rate and the field of `state`. The filter starts
 * from the star tracker, or from the Sun and the field. */
void fusion_update(Fusion *self, Mekf *filter, SensorSet *sources, const Samples *samples,
                   const Effort *effort, Estimate *state);

/* Fuses a tracker that is standing by, and has agreed with the one in use. */
void fusion_add_tracker(Mekf *filter, Source *source, const Samples *samples, int sensor);

#endif
