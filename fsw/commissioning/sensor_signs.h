/* Finds a gyro's or a magnetometer's axis that is reversed, and turns its readings round.
 *
 * A direction v that stands still in the sky turns in the body as Δv = v × θ, where θ = ∫ω dt. With
 * a sign sₖ on each of the gyro's axes that is Δv = Σ sₖ θₖ (v × eₖ), which is least squares for s,
 * and for the gyro's bias b beside it. The star tracker, the Sun sensors and the magnetometer are
 * each a witness of s. A magnetometer with one axis reversed is a mirror, and so testifies against
 * the gyro's other two. Its own bias can mimic that, but cannot spoil θ · Δv = 0, so that must fail
 * too. It is also held against the field model, axis by axis, while the tracker sees. Constant
 * time. */
#ifndef FSW_COMMISSIONING_SENSOR_SIGNS_H
#define FSW_COMMISSIONING_SENSOR_SIGNS_H

#include "fsw/storage/events.h"

#define WILD_FIELD 0.7 /* share by which the field's strength may miss the model's */

enum { WITNESS_TRACKER, WITNESS_SUN, WITNESS_FIELD, WITNESSES };

/* All vectors are in the gyro's axes. */
typedef struct {
    bool started;
    vec3 first[2];              /* its directions when the present turn began */
    vec3 turn;                  /* [rad] by the gyro since */
    double age;                 /* [s] */
    mat3 normal, mixed, drifts; /* the fading sums of the least squares: for s, s with b, and b */
    vec3 right, drifted;
    double square, count;
    double residual;
    mat3 across;         /* the same of p pᵀ, with pₖ = θₖ Δvₖ */
    int clear, reversed; /* a bit for each axis whose sign it is sure of, and that is negative */
} Witness;

/* All zero at the start. */
typedef struct {
    int gyro, magnetometer; /* a bit for each axis that is reversed */
    int vouched; /* and for each of the gyro's that the tracker or the Sun has been sure of */
    Witness witnesses[WITNESSES];
    vec3 rate;         /* [rad/s], the gyro's last */
    vec3 agreement;    /* [T²] the fading sums of read times modelled field, on each axis, */
    vec3 modelled;     /* and of the modelled field's square */
    vec3 model;        /* [T], inertial, */
    double unmodelled; /* [s] ago, */
    bool ready;        /* and not yet compared */
    double strayed;    /* the most, of late, that the field's strength missed the model's by, as a
                          share */
    int comparisons;
    int opposed; /* comparisons in a row at which the angle to the Sun was the wrong way round */
} SensorSigns;

/* False if the magnetometer's bias is as large as the field, so that it is no witness of anything.
 */
static inline bool sensor_signs_trust_field(const SensorSigns *self)
{
    return self->strayed < WILD_FIELD;
}

/* Turns the reversed axes round. */
void sensor_signs_apply(const SensorSigns *self, Readings *readings);

/* Takes the `believed` channels of readings that have been through that. True if a sign has just
 * been changed, so that all that was estimated before is wrong. */
bool sensor_signs_watch(SensorSigns *self, const FlightConfig *config, const Readings *readings,
                        int32_t believed, const Situation *now, double elapsed, Events *events);

#endif
