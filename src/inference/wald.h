/* Wald tests. */
#ifndef MFGMIX_INFERENCE_WALD_H
#define MFGMIX_INFERENCE_WALD_H

#include "base/memory.h"

typedef struct {
    const char *name; /* borrowed: the column */
    double statistic, df, p;
} wald_test;

/* Tests that `count` contrasts [contrast][estimate] of n estimates are all 0. One that cannot vary
   and is 0 takes no degree of freedom. If the covariance is singular in any other way, the
   statistic and p are NaN. */
mfgmix_status test_contrasts(size_t count, size_t n, const double *contrasts,
                             const double *estimate, const double *covariance, wald_test *out);
/* Warns of a test that is NaN. */
void check_test(const wald_test *test);

#endif
