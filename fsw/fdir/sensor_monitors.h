/* What one sensor's samples show by themselves. Each function gives a test ratio. */
#ifndef FSW_FDIR_SENSOR_MONITORS_H
#define FSW_FDIR_SENSOR_MONITORS_H

#include "fsw/navigation/sensors.h"

/* All zero at the start. Each sensor has four places, and the tachometers those after all. */
typedef struct {
    double last[4 * MAX_SENSORS + MAX_UNITS];
    int32_t runs[4 * MAX_SENSORS + MAX_UNITS]; /* of repeats */
    uint32_t moved[MAX_SENSORS]; /* the caller clears it: a bit for each axis that has */
} StuckMonitor;

/* For each sample that is possible. */
double stuck_ratio(StuckMonitor *self, const Vehicle *vehicle, const Readings *readings,
                   int sensor);

/* `silence` [s] is the sensor's own, and is zero after each sample. It grows only while the sensor
 * should see, by the last tick's estimate, whose attitude may be out by `sigma` [rad]. */
double silence_ratio(double *silence, const FlightConfig *config, const Situation *now, int sensor,
                     double sigma, double elapsed);

/* All zero at the start, and when another gyro or bias is put in use. */
typedef struct {
    double age;         /* [s] of the newer of the two */
    vec3 bias[2];       /* [rad/s], as the filter had it, the older first, */
    double variance[2]; /* and the sum of its variances; zero before the first */
} BiasMonitor;

/* `fastest` [rad/s] is the peak rate of late. */
double bias_ratio(BiasMonitor *self, const Navigation *settings, const Gyro *gyro, const vec3 *bias,
                  double variance, double fastest, double elapsed);

#endif
