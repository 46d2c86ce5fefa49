/* The Vuong-Lo-Mendell-Rubin test of K classes against K - 1, in the form that Mplus prints. */
#ifndef MFGMIX_INFERENCE_VLMR_H
#define MFGMIX_INFERENCE_VLMR_H

#include "inference/likelihood.h"

typedef struct {
    double p, adjusted_p;
} vlmr_test;

/* Collective. Both maxima must be regular. `extra` is the difference in parameters. */
mfgmix_status test_vlmr(const observations *data, const polished_model *larger,
                        const polished_model *smaller, double extra, vlmr_test *out);

#endif
