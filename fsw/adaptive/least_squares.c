#include "fsw/adaptive/least_squares.h"

#include "fsw/math/vector.h"

void least_squares_claim(LeastSquares *fit, int size, int outputs, Arena *arena)
{
    const uint64_t n = (uint64_t)size;
    fit->size = size;
    fit->outputs = outputs;
    fit->theta = arena_take(arena, n * (uint64_t)outputs);
    fit->U = arena_take(arena, (n * n - n) / 2);
    fit->D = arena_take(arena, n);
    fit->gain = arena_take(arena, n);
    fit->spread = arena_take(arena, n);
}

void least_squares_start(LeastSquares *fit, double covariance)
{
    for (int j = 0; j < fit->size; j++) {
        fit->D[j] = covariance;
    }
}

/* spread = Uᵀ x */
static void project(LeastSquares *fit, const double *x)
{
    const double *column = fit->U;
    for (int j = 0; j < fit->size; column += j++) {
        double sum = x[j];
        for (int i = 0; i < j; i++) {
            sum += column[i] * x[i];
        }
        fit->spread[j] = sum;
    }
}

/* Each entry stands alone, so a compiler may vectorise this without changing a bit. */
static inline void rotate_column(double *restrict column, double *restrict gain, int length,
                                 double lambda, double v)
{
    for (int i = 0; i < length; i++) {
        const double before = column[i];
        column[i] = before + lambda * gain[i];
        gain[i] += before * v;
    }
}

/* Updates U and D for the regressor whose projection is in `spread`. The Kalman gain is `gain`
 * times what this returns. */
static inline double absorb(LeastSquares *fit, double weight)
{
    double variance = 1 / weight, inverse = weight, *column = fit->U;
    for (int j = 0; j < fit->size; column += j++) {
        const double f = fit->spread[j], v = fit->D[j] * f, before = variance;
        rotate_column(column, fit->gain, j, -f * inverse, v);
        fit->gain[j] = v;
        variance += f * v;
        inverse = 1 / variance;
        fit->D[j] *= before * inverse;
    }
    return inverse;
}

double least_squares_add(LeastSquares *fit, const double *regressor, const double *targets,
                         double weight)
{
    const int n = fit->size;
    if (!(weight > 0)) {
        return 0;
    }
    project(fit, regressor);
    const double inverse = absorb(fit, weight);
    double added = 0;
    for (int k = 0; k < fit->outputs; k++) {
        double *theta = fit->theta + k * n, residual = targets[k];
        for (int j = 0; j < n; j++) {
            residual -= theta[j] * regressor[j];
        }
        added += residual * residual * inverse;
        residual *= inverse;
        for (int j = 0; j < n; j++) {
            theta[j] += residual * fit->gain[j];
        }
    }
    return added;
}

void least_squares_forget(LeastSquares *fit, double factor, double most)
{
    const int n = fit->size, axis = fit->anchored = fit->anchored + 1 < n ? fit->anchored + 1 : 0;
    for (int j = 0; j < n; j++) {
        fit->D[j] /= factor;
        fit->spread[j] = j > axis ? fit->U[j * (j - 1) / 2 + axis] : j == axis;
    }
    if (n) {
        absorb(fit, n * (1 - factor) / most);
    }
}

/* One rank-one update for each axis (Agee and Turner's form). */
void least_squares_drift(LeastSquares *fit, double drift)
{
    double *a = fit->spread;
    for (int axis = 0; axis < fit->size; axis++) {
        for (int i = 0; i <= axis; i++) {
            a[i] = i == axis;
        }
        double c = drift;
        for (int j = axis; j >= 0; j--) {
            double *column = fit->U + j * (j - 1) / 2;
            const double grown = fit->D[j] + c * a[j] * a[j], share = c * a[j] / grown;
            c *= fit->D[j] / grown;
            fit->D[j] = grown;
            for (int i = 0; i < j; i++) {
                a[i] -= a[j] * column[i];
                column[i] += share * a[i];
            }
        }
    }
}

void least_squares_push(LeastSquares *fit, const double *push)
{
    project(fit, push);
    const double *column = fit->U;
    for (int j = 0; j < fit->size; column += j++) {
        const double v = fit->D[j] * fit->spread[j];
        fit->theta[j] += v;
        for (int i = 0; i < j; i++) {
            fit->theta[i] += column[i] * v;
        }
    }
}
