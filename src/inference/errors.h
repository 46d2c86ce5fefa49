/* Analytic standard errors of a latent class model that was fitted by maximum likelihood. */
#ifndef MFGMIX_INFERENCE_ERRORS_H
#define MFGMIX_INFERENCE_ERRORS_H

#include <math.h>

#include "inference/coefficients.h"
#include "inference/covariance.h"
#include "inference/error_kind.h"
#include "inference/likelihood.h"

/* How far a sandwich exceeds the inverse information, as eigenvalues of the one against the other.
   They would all be 1 in a simple random sample. */
typedef struct {
    double sum;       /* over all free parameters: the trace of the inverse information times B */
    size_t count;     /* of those parameters */
    double of_slopes; /* the mean for the slopes alone, which is Rao and Scott's divisor */
} design_effects;

typedef struct {
    error_kind kind;     /* ERRORS_NONE if there are none, and then the arrays are NULL */
    bool is_withheld;    /* there are none because the weights or the design allow none */
    size_t n_boundary;   /* probabilities and rates at 0, whose error is 0 */
    double design_df;    /* NaN unless they allow for clusters or strata */
    double *alpha;       /* per component */
    double *pi;          /* [category][component] */
    double *mu;          /* [component][feature]: of the mean state */
    double *moments;     /* of the standard ones, and laid out as they are */
    double *flows;       /* with waves: as in stats/flows.h */
    double *group_alpha; /* [group][component], if the rows have groups */
    coefficient_errors coefficients;
    estimate_covariance covariance;
    design_effects effects; /* of a sandwich */
} standard_errors;

static inline standard_errors no_errors(void) {
    return (standard_errors){.kind = ERRORS_NONE, .design_df = NAN};
}

/* What `auto` means for these rows. */
error_kind default_errors(const shard *rows);

/* Whether a model of this many components is small enough for matrices of its parameters. */
bool within_limit(const schema *features, size_t components, size_t most_parameters);
/* Whether summing such a matrix over the rows is quick enough to do unasked. */
bool quick_to_sum(const observations *data, size_t components);

/* Collective. The rows' design must allow a variance. Where there can be no errors, a notice says
   why. With ERRORS_NONE it only finds the coefficients that are unbounded. Free the errors even on
   failure. */
mfgmix_status estimate_errors(const observations *data, const model *m, error_kind kind,
                              standard_errors *out);
void standard_errors_free(standard_errors *errors);

#endif
