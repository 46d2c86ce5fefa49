/* Dense matrices, row by row. GSL does the work on its own plain BLAS, since a tuned one picks its
   code by processor and rounds accordingly. The products and the inverse are ours: GSL's take two
   to three times as long, which would slow a stepwise analysis of a factor by far more than a
   fifth. */
#ifndef MFGMIX_INFERENCE_MATRIX_H
#define MFGMIX_INFERENCE_MATRIX_H

#include "base/cholesky.h"
#include "base/memory.h"

/* Zeroed, under the conventions of allocate(). */
static inline double *new_matrix(size_t rows, size_t columns, mfgmix_status *status) {
    return allocate(product(rows, columns), sizeof(double), status);
}

/* Copies the upper triangle into the lower. */
void mirror_upper(size_t n, double *matrix);
/* out = A', for A of `rows` by `columns`. */
void transpose_matrix(size_t rows, size_t columns, const double *a, double *out);
/* out = A B, for A of `rows` by `inner` and B of `inner` by `columns`. */
void multiply(size_t rows, size_t inner, size_t columns, const double *a, const double *b,
              double *out);
/* out = A B A', for A of `rows` by n and a symmetric B. `out` may be B. */
mfgmix_status transform_symmetric(size_t rows, size_t n, const double *a, const double *b,
                                  double *out);

/* Inverts a positive definite matrix in place, and sets *dependent to n. If a column depends on
   those before it, that is *dependent instead, and the matrix is spoilt. */
mfgmix_status invert_definite(size_t n, double *matrix, size_t *dependent);
/* Cholesky's method with pivoting, for a semidefinite A. Writes *rank rows F with
   F' F = A, stopping when no column keeps more than `least` of its diagonal entry. */
mfgmix_status factor_semidefinite(size_t n, double least, const double *matrix, double *factor,
                                  size_t *rank);
/* Of a symmetric matrix, which it spoils. If it is not finite, the first is NaN. */
mfgmix_status symmetric_eigenvalues(size_t n, double *matrix, double *values);

#endif
