/* How the classes of a fixed model relate to covariates or to outcomes. */
#ifndef MFGMIX_INFERENCE_RELATION_H
#define MFGMIX_INFERENCE_RELATION_H

#include "inference/coefficients.h"
#include "inference/last_step.h"

/* What the analyses of one model share. */
typedef struct {
    fixed_classes classes;
    error_kind errors;    /* observed, sandwich or none */
    bool corrected;       /* two-step errors include those of the model */
    polished_model first; /* if they do: the model, with its covariance */
} stepwise;

/* Collective. `by_likelihood` says that the model maximised its likelihood. Free it even on
   failure. */
mfgmix_status stepwise_create(const kernel *chosen, const shard *rows, const model *m,
                              bool by_likelihood, stepwise_method method, bool proportional,
                              error_kind errors, stepwise *out);
void stepwise_free(stepwise *s);

/* The rows that one analysis used. */
typedef struct {
    size_t n_rows, n_clusters;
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

#endif
