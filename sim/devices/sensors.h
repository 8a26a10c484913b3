/* The sensor role: readings from a stimulus. It keeps flight's rules, so it runs on a board too. */
#ifndef SIM_DEVICES_SENSORS_H
#define SIM_DEVICES_SENSORS_H

#include "sim/devices/noise.h"
#include "sim_records.h"

enum { FLICKERS = 6 };
enum { SPARES = 3, SPARE_BITS = 3 }; /* of each kind, and each one's bits of `extra_valid` */

#if FSW_SPARES
/* The sensors of one unit number, from 2 up. */
typedef struct {
    const StarTracker *tracker;
    const Gyro *gyro;
    const Magnetometer *magnetometer;
} Spares;

static inline Spares sensors_spares(const Sensors *s, int spare)
{
    return spare == 0   ? (Spares){&s->star_tracker_2, &s->gyro_2, &s->magnetometer_2}
           : spare == 1 ? (Spares){&s->star_tracker_3, &s->gyro_3, &s->magnetometer_3}
                        : (Spares){&s->star_tracker_4, &s->gyro_4, &s->magnetometer_4};
}
#endif

typedef struct {
    vec3 value;        /* [rad/s] */
    double kept, step; /* the share that outlasts a sample, and 1σ of what each adds */
} Flicker;

typedef struct {
    vec3 bias;               /* [rad/s] */
    double noise, bias_step; /* [rad/s], 1σ a sample */
    bool exact;
    Flicker flicker[FLICKERS];
} GyroModel;

typedef struct {
    const SensorConfig *config;
    Noise noise;
    bool has_spares;
    GyroModel gyros[FSW_SPARES ? 1 + SPARES : 1];
} SensorModels;

/* The configuration must outlive the models. */
void sensors_start(SensorModels *models, const SensorConfig *config);

/* A sensor that gives nothing on this tick leaves its last values, and clears its valid bit. */
void sensors_read(SensorModels *models, int32_t tick, const Stimulus *stimulus, Readings *readings);

#endif
