/* Finds each unit's effect gᵢ on the body, and the loop's lag L, from the gyro. It needs no
 * inertia.
 *
 *     ω(t) = Σ gᵢ Iᵢ(t − L) + a trend + noise,    Iᵢ(t) = ∫ uᵢ dt
 *
 * Each command uᵢ first passes through the motor's lag that is configured. The trend is
 * whatever changes slowly: the first rate, steady torques, a tumble. One filter takes it out of ω
 * and of each Iᵢ, as the residual of a line through their last few samples. That leaves
 *
 *     y = G x(L) + e,
 *
 * which for a given L is linear least squares. It is solved recursively for each of a few trial
 * lags, and the one whose residuals have the least Σ |e|² is the likeliest. The residuals also
 * give the uncertainty. identification.py says the same in NumPy.
 *
 * A sample takes time in proportion to the trials, and to the square of the units. */
#ifndef FSW_COMMISSIONING_IDENTIFICATION_H
#define FSW_COMMISSIONING_IDENTIFICATION_H

#include "fsw/math/history.h"

enum { MOST_TRIALS = 12 };

/* The fit for one lag. */
typedef struct {
    double lag;            /* [ticks] */
    mat3 scatter;          /* Σ e eᵀ [rad²/s²] */
    double *level, *slope; /* [units] the line through each Iᵢ; its slope is for one tick */
    double *effects;       /* [units][3] gᵢ [rad/s² for each N m] */
    double *covariance;    /* [units][units] (Σ x xᵀ)⁻¹ */
    double *agreement;     /* [units] Σ xᵢ times the same of the unit's own tachometer */
} Trial;

typedef struct {
    int units, trials;
    int seen;                          /* samples in the line so far */
    int fitted;                        /* samples in the scatter */
    double gap;                        /* [ticks] since the last */
    vec3 level, slope;                 /* the line through ω */
    double heard, loudest;             /* Σ |y|² since the start, and its largest term */
    vec3 residual;                     /* the last e of the first trial */
    double *speed_level, *speed_slope; /* [units] the line through each tachometer */
    double *speed_power;    /* [units] Σ of the square of each one's residual from that */
    double *motors;         /* [units] each one's torque, as its configured lag holds it back: */
    double left, mean_left; /* the share of a step that is still to come after a tick, and in it */
    History impulses;
    Trial trial[MOST_TRIALS];
} Identification;

typedef struct {
    vec3 rate;
    const double *speeds; /* the units' tachometers, or NULL */
    double memory;        /* [samples] that the trend's line goes through */
    double least_gain;    /* the fit grows no surer than to take this share of each residual */
    double unsure;        /* adds this to the sample's variance, in that of those at the start, */
    double roughness;     /* and this times |y|² */
    bool learns;          /* false moves only the lines */
} Observation;

/* What the trials add up to. */
typedef struct {
    int best;
    double lag, lag_sigma; /* [ticks] */
    double lag_range;      /* [ticks] between the least and the greatest that are plausible */
    mat3 noise;            /* the covariance of e */
} Likeliest;

/* Takes its memory, which must be zero, for lags of up to `ticks`. An empty arena only counts. */
void identification_claim(Identification *self, int units, int ticks, Arena *arena);

/* `lag` is the motors' time constant, in ticks. */
void identification_set_motors(Identification *self, double lag);

/* Forgets all but the commands. `impulse` [N m s] is about the least that a unit will be given. */
void identification_start(Identification *self, const double *lags, int trials, double impulse);

/* Goes on with other lags, each of which starts from the fit of trial `from`. */
void identification_branch(Identification *self, int from, const double *lags, int trials);

/* Call on every tick with the last one's torques, and with the change in rate that is known to
 * have other causes. */
void identification_tick(Identification *self, const double *torques, double period,
                         vec3 explained);

/* Then call this if the gyro has a new sample. */
void identification_sample(Identification *self, const Observation *observation);

/* `freedom` is the residuals' degrees of freedom, `noise` [rad/s] is the gyro's, and `run` the
 * number of samples over which an error of the model stays the same. */
Likeliest identification_likeliest(const Identification *self, double freedom, double noise,
                                   double run);

/* Moves the best trial's effects to those of the likeliest lag, which lies between two trials. */
void identification_interpolate(Identification *self, const Likeliest *found);

/* From now on each of these units is commanded the other way. Restarts the trend. */
void identification_reverse(Identification *self, int trial, uint32_t units);

/* The 1σ error in the acceleration that a demand gives, as a share of it. `noise` is that of e. */
double identification_sigma(const Identification *self, int trial, mat3 noise, uint32_t left_out);

/* (Σ x xᵀ)⁻¹ for one unit. */
static inline double identification_variance(const Identification *self, int trial, int unit)
{
    return self->trial[trial].covariance[unit * (self->units + 1)];
}

static inline vec3 identification_effect(const Identification *self, int trial, int unit)
{
    return vec3_load(self->trial[trial].effects + 3 * unit);
}

#endif
