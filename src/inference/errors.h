/* Analytic standard errors of a latent class model that was fitted by maximum likelihood. */
#ifndef MFGMIX_INFERENCE_ERRORS_H
#define MFGMIX_INFERENCE_ERRORS_H

#include "inference/coefficients.h"
#include "inference/error_kind.h"
#include "inference/likelihood.h"

typedef struct {
    error_kind kind;   /* ERRORS_NONE if there are none, and then all else is empty */
    size_t n_boundary; /* probabilities at 0, whose error is 0 */
    size_t n_clusters;
    double *alpha;       /* per component */
    double *pi;          /* [category][component] */
    double *mu;          /* [component][feature]: of the mean state */
    double *group_alpha; /* [group][component], if the rows have groups */
    coefficient_errors coefficients;
} standard_errors;

/* Collective. What `auto` means for these rows. */
error_kind default_errors(const shard *rows);

/* Whether a model of this many components is small enough for matrices of its parameters. */
bool within_limit(const schema *features, size_t components, size_t most_parameters);
/* Whether summing such a matrix over the rows is quick enough to do unasked. */
bool quick_to_sum(const observations *data, size_t components);

/* Collective. Turns the inverse information of a regular maximum into the covariance of that kind,
   which is ERRORS_NONE afterwards if it does not exist. */
mfgmix_status estimate_covariance(const observations *data, polished_model *polished,
                                  error_kind *kind, size_t *n_clusters);

/* Collective. Where there can be none, a warning says why. Free them even on failure. */
mfgmix_status estimate_errors(const observations *data, const model *m, error_kind kind,
                              standard_errors *out);
void standard_errors_free(standard_errors *errors);

#endif
