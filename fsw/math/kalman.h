/* A Kalman filter's covariance, for an error state that is a few three-vectors. The filter that
 * owns it keeps the state itself, and says which blocks it is using. */
#ifndef FSW_MATH_KALMAN_H
#define FSW_MATH_KALMAN_H

#include "fsw/math/vector.h"

enum { MOST_BLOCKS = 6 };

/* The covariance is symmetric, so only the blocks on and under its diagonal are kept, by rows. */
#define KALMAN_SIZE(blocks) ((blocks) * ((blocks) + 1) / 2)
#define KALMAN_DIAGONAL(block) (KALMAN_SIZE(block) + (block))

typedef struct {
    mat3 *P; /* [KALMAN_SIZE(blocks)] */
    int blocks;
    unsigned used; /* a bit for each; terms in the others are passed over */
} Kalman;

/* `matrix` times that block of the error. */
typedef struct {
    int block;
    mat3 matrix;
} Term;

/* A reading whose miss against the state is the sum of its terms, plus noise. */
typedef struct {
    vec3 miss;
    mat3 noise;
    const Term *terms;
    int count;
    unsigned spared; /* a bit for each block that it may not change (Schmidt's consider states) */
} Reading;

/* Makes a block independent of the rest, with this covariance. */
void kalman_restart(Kalman self, int block, mat3 covariance);

/* A block of the error becomes the sum of these terms, plus noise. */
void kalman_move(Kalman self, int block, const Term *terms, int count, mat3 noise);

/* Returns the square of the miss, in σ. If that is within gate², it takes the reading, and
 * `change` is what to add to each block of the state. Otherwise `change` is zero. */
double kalman_correct(Kalman self, const Reading *reading, double gate, vec3 *change);

#endif
