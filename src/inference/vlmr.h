/* The Vuong-Lo-Mendell-Rubin test of K classes against K - 1, in the form that Mplus prints. */
#ifndef MFGMIX_INFERENCE_VLMR_H
#define MFGMIX_INFERENCE_VLMR_H

#include "inference/likelihood.h"

/* A test whose sums over the rows have been taken. The rest is algebra for one rank. */
typedef struct {
    size_t n_free[2]; /* of the larger model, then the smaller */
    double *products; /* of their scores; NULL if there can be no test */
    double *covariance[2];
    double ratio, correction;
} vlmr_test;

/* Collective. Both maxima must be regular. `extra` is the difference in parameters. Free the test
 * even on failure. */
mfgmix_status vlmr_create(const observations *data, const polished_model *larger,
                          const polished_model *smaller, double extra, vlmr_test *test);
void vlmr_free(vlmr_test *test);
/* Leaves a p-value as it is where there is none. */
mfgmix_status vlmr_p_values(const vlmr_test *test, double *p, double *adjusted_p);

#endif
