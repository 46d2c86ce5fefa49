/* Gaussian elimination with partial pivoting, in a fixed order of operations. LAPACK's order
   depends on the processor. Matrices are row-major. */
#ifndef MFGMIX_GAME_LINEAR_H
#define MFGMIX_GAME_LINEAR_H

#include <stddef.h>

/* Overwrites `a` with its LU factors, and returns the size of the smallest pivot. If that is 0 the
   factors are unfinished. Step k swapped row k with row swaps[k]. */
double lu_factor(size_t n, double *a, size_t *swaps);
/* Each turns the right-hand side into the solution: of A x = b, and of its transpose. */
void lu_solve(size_t n, const double *factors, const size_t *swaps, double *x);
void lu_solve_transposed(size_t n, const double *factors, const size_t *swaps, double *x);

#endif
