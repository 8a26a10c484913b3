/* A Kalman filter's covariance, for an error state that is a few three-vectors. The filter that
 * owns it keeps the state itself, and says which blocks it is using. */
#ifndef FSW_MATH_KALMAN_H
#define FSW_MATH_KALMAN_H

#include "fsw/math/vector.h"

enum { MOST_BLOCKS = 10 };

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

/* A sum of terms, as the covariance sees it. */
typedef struct {
    mat3 own;               /* H P Hᵀ */
    mat3 with[MOST_BLOCKS]; /* H P, by blocks */
} Projection;

/* Makes a block independent of the rest, with this covariance. */
void kalman_restart(Kalman self, int block, mat3 covariance);

/* A block of the error becomes the sum of these terms, plus noise. */
void kalman_move(Kalman self, int block, const Term *terms, int count, mat3 noise);

void kalman_project(Kalman self, const Term *terms, int count, Projection *projection);

/* Takes a measurement whose innovation is that sum, plus noise. `change` is what to add to each
 * block of the state. It leaves alone the blocks of `considered` (Schmidt's consider states). */
void kalman_correct(Kalman self, const Projection *projection, vec3 innovation, mat3 noise,
                    unsigned considered, vec3 *change);

#endif
