/* Steps the state over the loop's lag, to the moment at which the next command will act, and
 * observes the steady torque. It uses the measured response, and no inertia. Constant time. */
#ifndef FSW_ADAPTIVE_PREDICTOR_H
#define FSW_ADAPTIVE_PREDICTOR_H

#include "fsw/adaptive/loop_gains.h"
#include "fsw/math/history.h"

/* All zero at the start, but for `impulses`. */
typedef struct {
    History impulses; /* of the torque that was applied */
    bool started;
    double time;     /* [s] of the last step */
    quat attitude;   /* as last read */
    vec3 read;       /* [rad/s], the same */
    vec3 arrived;    /* [N m s] of the impulse that the readings had shown by then */
    vec3 bias;       /* [rad/s] by which the gyro disagrees with the attitude */
    vec3 rate;       /* [rad/s], observed */
    vec3 steady;     /* [rad/s²] that nothing else explains */
    vec3 gyroscopic; /* [rad/s²], the last step's */
} Predictor;

typedef struct {
    vec3 error;      /* [rad], the turn from the target */
    vec3 rate_error; /* [rad/s] */
    vec3 drift;      /* [rad/s²] of the rate error with no command */
    vec3 surprise;   /* [rad/s] by which this tick's reading moved the observed rate */
} Prediction;

Prediction predictor_step(Predictor *self, const Vehicle *vehicle, const LoopGains *gains,
                          const Situation *now);

#endif
