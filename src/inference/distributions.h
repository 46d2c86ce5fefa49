/* The upper tails that p-values come from. */
#ifndef MFGMIX_INFERENCE_DISTRIBUTIONS_H
#define MFGMIX_INFERENCE_DISTRIBUTIONS_H

#include "base/memory.h"

/* NaN unless df is positive and finite. */
double chi_square_tail(double x, double df);

/* The tail of F. With NaN for df2, which stands for no limit, it is that of chi-square over df. */
double f_tail(double x, double df, double df2);
/* The value that Student's t exceeds with this chance. With NaN for df, that of the normal. */
double t_quantile(double chance, double df);
double normal_tail(double x);

/* The chance that the sum of weight[i] X_i exceeds x, for independent chi-squares X_i with one
   degree of freedom. Weights may have either sign, and a negative x counts as 0. NaN if the
   quadrature fails. */
double weighted_chi_square_tail(double x, const double *weight, size_t count);

#endif
