/* The upper tails that p-values come from. */
#ifndef MFGMIX_INFERENCE_DISTRIBUTIONS_H
#define MFGMIX_INFERENCE_DISTRIBUTIONS_H

#include "base/memory.h"

/* NaN unless df is positive and finite. */
double chi_square_tail(double x, double df);

/* The chance that the sum of weight[i] X_i exceeds x, for independent chi-squares X_i with one
   degree of freedom. Weights may have either sign, and a negative x counts as 0. NaN if the
   quadrature fails. */
double weighted_chi_square_tail(double x, const double *weight, size_t count);

#endif
