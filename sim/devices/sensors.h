/* The sensor role: readings from a stimulus. It keeps flight's rules, so it runs on a board too. */
#ifndef SIM_DEVICES_SENSORS_H
#define SIM_DEVICES_SENSORS_H

#include "sim/devices/noise.h"
#include "sim_records.h"

enum { FLICKERS = 6 };

typedef struct {
    vec3 value;        /* [rad/s] */
    double kept, step; /* the share that outlasts a sample, and 1σ of what each adds */
} Flicker;

typedef struct {
    const SensorConfig *config;
    Noise noise;
    vec3 gyro_bias;                /* [rad/s] */
    double gyro_noise, gyro_drift; /* [rad/s], 1σ a sample */
    bool gyro_exact;
    Flicker flicker[FLICKERS];
} SensorModels;

/* The configuration must outlive the models. */
void sensors_start(SensorModels *models, const SensorConfig *config);

/* A sensor that gives nothing on this tick leaves its last values, and clears its valid bit. */
void sensors_read(SensorModels *models, int32_t tick, const Stimulus *stimulus, Readings *readings);

#endif
