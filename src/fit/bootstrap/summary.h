/* What the replicates of a finished bootstrap say. */
#ifndef MFGMIX_FIT_BOOTSTRAP_SUMMARY_H
#define MFGMIX_FIT_BOOTSTRAP_SUMMARY_H

#include "fit/bootstrap/bootstrap.h"
#include "inference/coefficients.h"

/* The bounds are percentiles of the replicates. What is withheld is NaN. */
typedef struct {
    double *error, *lower, *upper;
} spread;

typedef struct {
    double confidence;
    bool is_unidentified;
    coefficient_errors limits; /* only which coefficients are unbounded, and which terms thin */

    spread parameters;     /* laid out as a model's pi and alpha */
    spread flows;          /* with waves: as in stats/flows.h */
    double *fitted_flows;  /* likewise: the model's own */
    spread coefficients;   /* with covariates: as model_coefficients() */
    double *coefficient_p; /* likewise, from the error */
    double p_value;        /* NaN without a test */
} bootstrap_summary;

/* Collective, and before the replicates. They start from the fit, so they stay put wherever the
   data leave it undetermined, and would show a small error. Finds those places as a fit does. Free
   the summary even on failure. */
mfgmix_status bootstrap_summary_create(const bootstrap *b, double confidence,
                                       bootstrap_summary *out);
/* Collective, once the replicates are there. Notices say what either of the two withholds. */
mfgmix_status bootstrap_summarise(const bootstrap *b, bootstrap_summary *out);
void bootstrap_summary_free(bootstrap_summary *summary);

/* A view, without theta. */
static inline model replicate_model(const bootstrap *b, size_t replicate) {
    model m = *b->fitted;
    m.pi = b->estimates + replicate * model_size(&m);
    m.theta = NULL;
    return m;
}

#endif
