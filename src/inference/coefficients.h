/* What is reported of a regression of the class weights on covariates. */
#ifndef MFGMIX_INFERENCE_COEFFICIENTS_H
#define MFGMIX_INFERENCE_COEFFICIENTS_H

#include "base/text.h"
#include "data/shard.h"
#include "inference/newton.h"
#include "inference/wald.h"
#include "mixture/model.h"

/* Each array is laid out as model_coefficients() has it, in the covariates' own units. What is
 * withheld is NaN. */
typedef struct {
    /* The data do not determine the coefficient, so it has no estimate and no error. */
    bool *is_unbounded;
    bool any_unbounded;
    bool is_checked; /* for separation, with a conclusive result */
    bool *is_thin;   /* per term: its values lie in too few clusters for an error */
    double *error;
    double *own; /* the covariance of all coefficients, and then a row of their estimates */
    double design_df;
    size_t n_tests;
    wald_test *tests; /* one for each column, and then one for each term of several */
    bool is_in_term[MAX_SLOPES];
} coefficient_errors;

/* Each takes parameters whose unbounded cells are the logits on the standardised terms, and fills
   in its part of a result that starts zeroed. Free that even on failure.

   This one needs the inverse information, not another covariance, and says what it finds. */
mfgmix_status find_unbounded(const design *terms, const parameters *p, const maximum *top,
                             coefficient_errors *out);
/* Appends words for the coefficient at place i of such an array, whose terms have that width. */
void name_coefficient(const design *terms, size_t components, size_t width, size_t i, text *out);
/* In place of that, marks every coefficient of the model as undetermined. */
mfgmix_status withhold_coefficients(const model *m, coefficient_errors *out);
/* Collective, and after that. `cells` has the covariance of all cells of `p`. */
mfgmix_status describe_coefficients(const shard *rows, const design *terms, const estimates *cells,
                                    const parameters *p, coefficient_errors *out);
/* After that. Adds the test that the marked slopes are all 0, which is NaN if one is withheld. Each
   term has `width` coefficients, and the name is borrowed. */
mfgmix_status test_slopes(const design *terms, size_t components, size_t width,
                          const bool *is_tested, const char *name, coefficient_errors *out);
/* Where a slope's values are: in a column of numbers, or as one of its levels. */
typedef struct {
    const side_column *column;
    double level, reference;
} slope_column;
slope_column find_slope_column(const shard *rows, const design *terms, size_t j);

/* Collective. Per term: whether its values lie in too few clusters. It says what it finds. */
mfgmix_status find_thin_terms(const shard *rows, const design *terms, bool *is_thin);
/* Collective, and last, whether or not the others ran. Levels of a factor that share no item with
   its reference, even through other levels, can have their classes paired with the reference's in
   any order. Withholds their coefficients and the test. If the rows have groups, `is_unlinked` may
   take the finding for each of them. A chain's levels are linked by its transitions. */
mfgmix_status withhold_unlinked(const shard *rows, size_t components, coefficient_errors *out,
                                bool *is_unlinked);
/* Collective, and before a fit. Refuses such levels, since the overall shares and the profiles of
   the classes would follow one arbitrary pairing. */
mfgmix_status refuse_unlinked(const shard *rows);
void coefficient_errors_free(coefficient_errors *errors);

#endif
