/* A multiplicative extended Kalman filter for attitude and gyro bias. Its error state is a small
 * rotation in the body's axes and a bias error. Constant time and memory. */
#ifndef FSW_NAVIGATION_MEKF_H
#define FSW_NAVIGATION_MEKF_H

#include "fsw_records.h"

/* All zero at the start. */
typedef struct {
    bool started;
    quat attitude;
    vec3 bias;                /* [rad/s], in the body's axes */
    mat3 angle, cross, drift; /* the covariance's blocks: angle, angle with bias, bias */
    double doubted;           /* [s] since the first of an unbroken run of ignored readings */
    double tracked;           /* [s], when the star tracker last gave a reading */
    int32_t ignored;          /* readings, ever */
    int32_t starts;
} Mekf;

/* One tick. `state` holds the fresh readings in the body's axes, and `mean_rate` is the bias-free
 * rate over the `elapsed` seconds. It starts from the star tracker, or from the Sun and the field,
 * and starts again if it keeps ignoring them. */
void mekf_step(Mekf *self, const FlightConfig *config, const Estimate *state, vec3 mean_rate,
               double time, double elapsed);

#endif
