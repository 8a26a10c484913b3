/* Recursive least squares with the covariance factored as P = U D Uᵀ (Bierman's update).
 * D only ever scales by positive ratios, so P cannot lose positive definiteness.
 * Several outputs may share one regressor, and so one covariance. */
#ifndef FSW_ADAPTIVE_LEAST_SQUARES_H
#define FSW_ADAPTIVE_LEAST_SQUARES_H

#include "fsw/math/arena.h"

typedef struct {
    int size, outputs;
    int anchored;  /* the axis that forgetting last held down */
    double *theta; /* [outputs][size] */
    double *U;     /* above its unit diagonal, by columns: column j holds j numbers */
    double *D;
    double *gain, *spread; /* scratch, [size] each */
} LeastSquares;

/* Takes size (size + 5) / 2 + outputs · size doubles, which must be zero. */
void least_squares_claim(LeastSquares *fit, int size, int outputs, Arena *arena);
void least_squares_start(LeastSquares *fit, double covariance);

/* Adds weight · |targets − Θ regressor|² to the cost, and returns what that adds to the least cost:
 * about one for each output, if the weights are true. O(size²). */
double least_squares_add(LeastSquares *fit, const double *regressor, const double *targets,
                         double weight);

/* Multiplies the cost so far by `factor`. So that P cannot wind up much past `most` where nothing
 * excites it, each call gives one axis, in turn, that much confidence in the present Θ. */
void least_squares_forget(LeastSquares *fit, double factor, double most);

/* P += drift · I. O(size³). */
void least_squares_drift(LeastSquares *fit, double drift);

/* Θ += P · push, for one output. */
void least_squares_push(LeastSquares *fit, const double *push);

#endif
