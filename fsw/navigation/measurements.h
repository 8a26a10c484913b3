/* How each kind of sensor depends on the filter's state. A new kind is one more such function. */
#ifndef FSW_NAVIGATION_MEASUREMENTS_H
#define FSW_NAVIGATION_MEASUREMENTS_H

#include "fsw/navigation/mekf.h"

/* innovation = the sum of the terms + white noise + an error that lasts. */
typedef struct {
    vec3 innovation;
    Term terms[5];
    int count;
    mat3 noise;
    double lasting;     /* the variance of each component of the model's error */
    vec3 expected;      /* for a vector: the one that was predicted. Zero for an attitude. */
    double calibration; /* the variance of each component that the calibration may be out by */
} Measurement;

/* `read` is in the body's axes, and `model` in inertial ones. */
void measure_attitude(const Mekf *filter, const StarTracker *tracker, quat read, Measurement *out);
void measure_sun(const Mekf *filter, const FlightConfig *config, vec3 read, vec3 model,
                 Measurement *out);
void measure_field(const Mekf *filter, const FlightConfig *config, int sensor, vec3 read,
                   vec3 model, Measurement *out);

/* The gyro, against the rate that the momentum and the tachometers give. */
void measure_rate(const Mekf *filter, const FlightConfig *config, const Estimate *state, int sensor,
                  vec3 read, Measurement *out);

#endif
