/* Retrospective cost adaptive control of any plant (Cruz 2015, chapter 2): u(k) = Θ(k) φ(k).
 * The two-step and one-step methods share the regressor and the least squares. */
#ifndef FSW_ADAPTIVE_LEARNER_H
#define FSW_ADAPTIVE_LEARNER_H

#include "fsw/adaptive/least_squares.h"
#include "fsw_records.h"

typedef struct {
    Learning settings;
    Dimensions size;
    /* The caller fills these three, and calls learner_retune after any change. */
    double *markov;      /* [markov_count][performances][inputs], from H(lag + 1) on */
    double *denominator; /* [poles], of the one-step filter */
    double *weights;     /* [performances], the diagonal of R_z */

    LeastSquares fit; /* fit.theta is Θ, [inputs][width] */
    int width;        /* of φ */
    int depth, newest;
    int32_t steps;
    bool solvable;
    double *past;     /* a ring of `depth` rows, each [φ, u, z, y] of one step */
    double *normal;   /* two-step: the factor of 𝓗ᵀ R 𝓗 + R_u */
    double *filtered; /* one-step: a ring of poles + 1 copies of [Φ_f, u_f] */
    double *change;   /* one-step: Θ(k−1) − Θ(k−2) */
    double *work;
} Learner;

/* Lays the learner out in the arena, whose memory must be zero; an empty arena only counts. */
void learner_claim(Learner *learner, const Learning *settings, Dimensions size, Arena *arena);
void learner_retune(Learner *learner);

/* One step, from the performance z(k), the feedback y(k), and u(k−1) as it was applied.
 * `attention` weighs this step in the cost: 1 as in the thesis, 0 to learn nothing from it. */
void learner_step(Learner *learner, const double *z, const double *y, const double *applied,
                  double attention, double *u);

#endif
