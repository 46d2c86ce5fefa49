/* Symmetric systems that may be singular. GSL's factorisation takes over twice as long, and gives
   up at a dependent column without naming it. Its solvers would divide by the zero that such a
   column leaves. These routines also steer the iteration, whose bits must not depend on the BLAS
   that a caller of the library links. */
#ifndef MFGMIX_BASE_CHOLESKY_H
#define MFGMIX_BASE_CHOLESKY_H

#include <stddef.h>

/* y += a x. */
static inline void add_multiple(size_t n, double a, const double *restrict x, double *restrict y) {
    for (size_t i = 0; i < n; i++)
        y[i] += a * x[i];
}

/* Replaces the lower triangle of the n by n matrix A by L, where L L' = A. A column that keeps no
   more than `least` of its diagonal entry depends on those before it: its column of L is then 0.
   Returns the first such column, or n. */
size_t cholesky(size_t n, double least, double *matrix);
/* Replace x by the solution of L y = x and of L' y = x, which is 0 at dependent columns. */
void solve_lower(size_t n, const double *factor, double *x);
void solve_upper(size_t n, const double *factor, double *x);
/* Writes the inverse of a regular L, with zeros above its diagonal. */
void invert_lower(size_t n, const double *factor, double *inverse);

#endif
