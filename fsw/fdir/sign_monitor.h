/* Finds a gyro's or a magnetometer's axis that is reversed.
 *
 * A direction v that stands still in the sky turns in the body as Δv = v × θ, where θ = ∫ω dt. With
 * a sign sₖ on each of the gyro's axes that is Δv = Σ sₖ θₖ (v × eₖ), which is least squares for s,
 * and for the gyro's bias b beside it. The star tracker, the Sun sensors and the magnetometer are
 * each a witness of s. A magnetometer with one axis reversed is a mirror, and so testifies against
 * the gyro's other two. Its own bias can mimic that, but cannot spoil θ · Δv = 0, so that must fail
 * too. It is also held against the field model, axis by axis, while the tracker sees. Constant
 * time. */
#ifndef FSW_FDIR_SIGN_MONITOR_H
#define FSW_FDIR_SIGN_MONITOR_H

#include "fsw_records.h"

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
    int vouched; /* a bit for each of the gyro's axes that the tracker or the Sun has been sure of
                  */
    int field_vouched; /* and of the magnetometer's, that the model has borne out */
    Witness witnesses[WITNESSES];
    vec3 rate;         /* [rad/s], the gyro's last */
    vec3 agreement;    /* [T²] the fading sums of read times modelled field, on each axis, */
    vec3 modelled;     /* and of the modelled field's square */
    vec3 model;        /* [T], inertial, */
    double unmodelled; /* [s] ago, */
    bool ready;        /* and not yet compared */
    double strayed;    /* the most, of late, that the field's strength missed the model's by, as a
                          share */
    double gap;        /* [s] since the gyro last read */
    int comparisons;
    int opposed; /* comparisons in a row at which the field read against the model */
} SignMonitor;

/* False if the magnetometer's bias is as large as the field, so that it is no witness of anything.
 */
static inline bool sign_monitor_trusts_field(const SignMonitor *self)
{
    return self->strayed < WILD_FIELD;
}

/* A bit for each axis that is found to be reversed, on this tick. */
typedef struct {
    int gyro, field;
} ReversedAxes;

/* Takes the first sensors of each kind that are `sound`, whether or not they are in use. */
ReversedAxes sign_monitor_step(SignMonitor *self, const FlightConfig *config,
                               const Readings *readings, uint32_t sound, const Situation *now,
                               double elapsed);

#endif
