/* The vehicle's sensors as one list. The first of each kind has the number of its kind, which is
 * its bit of Readings.valid. Further trackers, gyros and magnetometers follow, unit by unit. */
#ifndef FSW_NAVIGATION_SENSORS_H
#define FSW_NAVIGATION_SENSORS_H

#include "fsw_records.h"

enum { SENSOR_TRACKER, SENSOR_GYRO, SENSOR_FIELD, SENSOR_SUN, SENSOR_GNSS, SENSOR_WHEELS };
enum { SENSOR_KINDS = 6, REDUNDANT_KINDS = 3, FIRST_SENSORS = 63 };
enum { MAGNETOMETERS = 0x4904 }; /* a bit for each */

#define FINEST_GYRO 1e-7  /* [rad/s]: even a perfect gyro must show more than this to be heard */
#define FINEST_ANGLE 1e-7 /* [rad]: nor is any direction trusted more than this */

static inline int sensor_kind(int sensor)
{
    return !FSW_SPARES || sensor < SENSOR_KINDS ? sensor : sensor % REDUNDANT_KINDS;
}

/* Units are counted from 0. */
static inline int sensor_unit(int sensor)
{
    return !FSW_SPARES || sensor < SENSOR_KINDS ? 0 : sensor / REDUNDANT_KINDS - 1;
}

static inline int sensor_of(int kind, int unit)
{
    return FSW_SPARES && unit ? REDUNDANT_KINDS * (unit + 1) + kind : kind;
}

/* Its record in the configuration: a Gyro for a gyro, and so on. */
const void *sensor_settings(const Vehicle *vehicle, int sensor);

/* Whether the vehicle has it, and is where it can read. */
bool sensor_is_fitted(const FlightConfig *config, int sensor);

/* [s] between its samples. */
double sensor_interval(const Vehicle *vehicle, int sensor);

/* Its numbers, as it gave them. */
const double *sensor_values(const Readings *readings, int sensor);

/* A bit for each sensor that says that it has a new sample. */
static inline uint32_t sensors_claimed(const Readings *readings)
{
    uint32_t claimed = (uint32_t)readings->valid & FIRST_SENSORS;
#if FSW_SPARES
    claimed |= ((uint32_t)readings->extra_valid & 511) << SENSOR_KINDS;
#endif
    return claimed;
}

/* Those of them whose sample is finite, and is one that such a sensor could give. */
uint32_t sensors_possible(const Vehicle *vehicle, const Readings *readings);

/* Whether it is a gyro, and reads at the end of its range. */
static inline bool sensor_is_clipped(const Vehicle *vehicle, const Readings *readings, int sensor)
{
    const Gyro *gyro = sensor_settings(vehicle, sensor);
    return sensor_kind(sensor) == SENSOR_GYRO &&
           !(vec3_largest(vec3_load(sensor_values(readings, sensor))) < gyro->range);
}

/* In the body's axes: a star tracker's reading, and a gyro's, magnetometer's or Sun sensor's. */
quat sensor_attitude(const Vehicle *vehicle, const Readings *readings, int sensor);
vec3 sensor_vector(const Vehicle *vehicle, const Readings *readings, int sensor);

#if FSW_FILTER || FSW_COMMISSIONING || FSW_SPARES
/* 1σ of a sample's white noise and rounding, by its data sheet. A GNSS receiver's is in position.
 */
double sensor_noise(const Vehicle *vehicle, int sensor);
#endif

#endif
