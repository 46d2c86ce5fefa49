/* What the replicates of a finished bootstrap say. */
#ifndef MFGMIX_FIT_BOOTSTRAP_SUMMARY_H
#define MFGMIX_FIT_BOOTSTRAP_SUMMARY_H

#include "fit/bootstrap/bootstrap.h"

/* The bounds are percentiles of the replicates. */
typedef struct {
    double *error, *lower, *upper;
} spread;

typedef struct {
    spread parameters;   /* laid out as a model's pi and alpha */
    spread coefficients; /* with covariates: [term][component], as model_coefficients() */
    double p_value;      /* NaN without a test */
} bootstrap_summary;

/* Free it even on failure. */
mfgmix_status bootstrap_summarise(const bootstrap *b, double confidence, bootstrap_summary *out);
void bootstrap_summary_free(bootstrap_summary *summary);

/* A view, without theta. */
static inline model replicate_model(const bootstrap *b, size_t replicate) {
    model m = *b->fitted;
    m.pi = b->estimates + replicate * model_size(&m);
    m.theta = NULL;
    return m;
}

#endif
