/* How the classes of a fixed model relate to covariates or to outcomes. */
#ifndef MFGMIX_INFERENCE_RELATION_H
#define MFGMIX_INFERENCE_RELATION_H

#include "inference/coefficients.h"
#include "inference/last_step.h"

/* In the order of --method. Binned is the two-step method with a number cut into levels, which
   assumes no distribution. */
typedef enum { WISH_AUTO, WISH_BCH, WISH_ML, WISH_TWO_STEP, WISH_BINNED } method_wish;

typedef struct {
    method_wish method;
    bool proportional;
    error_kind errors;
    bool by_likelihood; /* the model maximised its likelihood */
    bool as_is;         /* a three-step method is to be used even where it is biased */
} stepwise_request;

/* What the analyses of one model share. */
typedef struct {
    fixed_classes classes;
    bool binned;
    error_kind errors; /* observed, sandwich or none */
    bool as_named;     /* the errors were named, so small cells get what the formulas give */
    bool is_withheld;  /* there are no errors, although they were wanted */
    double design_df;  /* NaN unless the errors allow for clusters or strata */
    bool corrected;    /* the errors allow for the first step */
    first_step first;  /* if they do */
} stepwise;

/* Collective. Chooses the method and the errors. Free it even on failure. */
mfgmix_status stepwise_create(const kernel *chosen, const shard *rows, const model *m,
                              const stepwise_request *request, stepwise *out);
void stepwise_free(stepwise *s);

/* The rows that one analysis used. */
typedef struct {
    size_t n_rows;
    double log_likelihood; /* NaN for BCH */
} step_summary;

/* Collective. Counts the rows with a weight, and refuses none. `lacking` names what the others
   lack. */
mfgmix_status count_step_rows(const stepwise *s, const double *weight, const char *lacking,
                              step_summary *out);
/* Collective. For a maximum that is regular: sets the log-likelihood and, unless there are no
   errors, *covariance to a new matrix over all cells of `p`. */
mfgmix_status finish_step(const stepwise *s, const last_step *step, const parameters *p,
                          maximum *top, step_summary *out, double **covariance);

typedef struct {
    design terms;
    step_summary summary;
    double *coefficient;       /* [term][component], in own units; NaN if there is no maximum */
    coefficient_errors errors; /* empty if there are none */
} covariate_relation;

/* Collective. On the rows' covariates together. Free the result even on failure. */
mfgmix_status relate_covariates(const stepwise *s, covariate_relation *out);
void covariate_relation_free(covariate_relation *r);

/* Collective. Finds the unbounded coefficients of a model that was fitted with covariates, unless
   `out` has been checked already. It holds the features' parameters fixed, so it serves any family,
   epsilon and size, and the model may be one block of the features. Too many coefficients to check
   are all withheld. It says what it finds. */
mfgmix_status check_separation(const kernel *chosen, const shard *rows, const model *m,
                               coefficient_errors *out);

#endif
