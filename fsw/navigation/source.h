/* What navigation keeps of each sensor: the record of its last update, which telemetry and the
 * monitors read, and the little history by which a fault is told from the estimate's own error. */
#ifndef FSW_NAVIGATION_SOURCE_H
#define FSW_NAVIGATION_SOURCE_H

#include "fsw/navigation/sensors.h"

#define SCALE_ERROR                                                                                \
    0.03 /* the most that a sound gyro's scale and alignment are taken to be out                   \
          */

enum { REJECTIONS = 3 }; /* in a row, which are neither chance nor a spike */

/* All zero until its first sample. */
typedef struct {
    vec3 innovation;   /* the sample less its prediction: in the body's axes, a fix's inertial */
    double variance;   /* that was expected of each component */
    double test_ratio; /* the innovation's size in σ, over the gate */
    bool fused;        /* the estimate took it */
    bool seen;
    double time; /* [s] */

    int rejections;     /* samples in a row with a test ratio above 1 */
    double rejected_at; /* [s], the last such, or else the first sample */
    double jump;        /* at the first: its size over the most that any other cause could give */
    vec3 onset;         /* and its innovation */
    bool stepped;  /* the sample before that was sound, and the innovation has stayed as it was */
    bool shifted;  /* such a step was once taken for real, so it may have had an offset since */
    bool outvoted; /* the other sources side with the estimate */

    /* A gyro's or a magnetometer's bias, or a tracker's turn from the body's axes, as learned while
     * another is in use. */
    vec3 offset;
    double offset_variance;
    bool calibrated;   /* that variance has been started, */
    bool recalibrated; /* and the offset has been learned afresh, so the filter's own is out of date
                        */
} Source;

/* One tick's samples. The masks have a bit for each sensor. */
typedef struct {
    const FlightConfig *config;
    const Readings *readings;
    uint32_t arrived, isolated;
    double time;   /* [s] at which they were taken, */
    double age;    /* how long ago that is, */
    double jitter; /* and by how much that may be out */
} Samples;

/* The sensors, and which unit of each kind is in use. All zero at the start. */
typedef struct {
    Source each[MAX_SENSORS];
    int unit[SENSOR_KINDS];
    uint32_t isolated;  /* on the last tick */
    uint32_t handovers; /* how often another has been put in use, or one has been recalibrated */
    double fastest;     /* [rad/s], the peak rate of late, to which scale errors are proportional */
} SensorSet;

/* The number of the sensor of this kind that is in use. */
static inline int sources_chosen(const SensorSet *self, int kind)
{
    return sensor_of(kind, self->unit[kind]);
}

/* Whether the rate is a gyro's, and so a witness of what the actuators do. */
static inline bool navigation_has_gyro(const Estimate *state)
{
    return state->valid & VALID_RATE && !state->modelled && !state->clipped;
}

/* Whether a sample has come within its last few intervals. */
static inline bool source_is_current(const Source *self, double time, double interval)
{
    return self->seen && time - self->time < 2.5 * interval;
}

/* Records an update. `explained` is the size of an innovation that may have some other cause than
 * this sensor. True if the sample is within the gate. */
bool source_note(Source *self, vec3 innovation, double variance, double test_ratio,
                 double explained, double time, double interval);

/* Records a sample that there is nothing to hold against. */
void source_note_unchecked(Source *self, double time);

#endif
