/* Wald tests. */
#ifndef MFGMIX_INFERENCE_WALD_H
#define MFGMIX_INFERENCE_WALD_H

#include "base/memory.h"

/* Under a design with d degrees of freedom, the statistic is Korn and Graubard's
   F = W (d - df + 1) / (d df), on df and df2 = d - df + 1. Otherwise it is W, and df2 is NaN. */
typedef struct {
    const char *name; /* borrowed: the column */
    double statistic, df, df2, p;
} wald_test;

/* Estimates with their covariance, and the degrees of freedom of that, or NaN. */
typedef struct {
    size_t count;
    const double *value, *covariance;
    double design_df;
} estimates;

/* Tests that `count` contrasts [contrast][estimate] are all 0. One that cannot vary and is 0 takes
   no degree of freedom. If the covariance is singular in any other way, the statistic and p are
   NaN. */
mfgmix_status test_contrasts(size_t count, const double *contrasts, const estimates *of,
                             wald_test *out);
/* Says why a test is NaN, if it is. */
void check_test(const wald_test *test);

#endif
