/* Solves symmetric positive-definite systems, stored by rows, through A = L D Lᵀ. */
#ifndef FSW_MATH_CHOLESKY_H
#define FSW_MATH_CHOLESKY_H

#include <stdbool.h>

/* In place, from and into the lower triangle, with 1/D on the diagonal. False if the matrix is
 * not safely positive definite. O(n³). */
static inline bool cholesky_factor(double *a, int n)
{
    for (int i = 0; i < n; i++) {
        double *row = a + i * n;
        for (int j = 0; j < i; j++) {
            for (int k = 0; k < j; k++) {
                row[j] -= row[k] * a[j * n + k];
            }
        }
        double pivot = row[i];
        for (int j = 0; j < i; j++) {
            const double scaled = row[j] * a[j * n + j];
            pivot -= scaled * row[j];
            row[j] = scaled;
        }
        if (!(pivot > 1e-14 * row[i])) {
            return false;
        }
        row[i] = 1 / pivot;
    }
    return true;
}

/* Replaces b with A⁻¹ b. O(n²). */
static inline void cholesky_solve(const double *factor, int n, double *b)
{
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < i; j++) {
            b[i] -= factor[i * n + j] * b[j];
        }
    }
    for (int i = n - 1; i >= 0; i--) {
        b[i] *= factor[i * n + i];
        for (int j = i + 1; j < n; j++) {
            b[i] -= factor[j * n + i] * b[j];
        }
    }
}

#endif
