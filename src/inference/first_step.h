/* The error that a stepwise analysis inherits from its first step, the model of the features.

   The last step sets a sum of scores to 0. That sum also depends on the model and, in the
   three-step methods, on the matrix D of classification errors. Both were estimated from the same
   rows, so each row moves the sum in three ways: by its own score, through D, and through the
   model. The sandwich of those whole influences allows for every step. The rule of assignment
   counts as fixed, since the estimators are consistent under any rule. */
#ifndef MFGMIX_INFERENCE_FIRST_STEP_H
#define MFGMIX_INFERENCE_FIRST_STEP_H

#include "base/exact.h"
#include "inference/classes.h"
#include "inference/likelihood.h"
#include "inference/scores.h"

typedef struct {
    observations data;
    polished_model model; /* with its inverse information */
} first_step;

/* Collective. Free it even on failure. */
mfgmix_status first_step_create(const fixed_classes *classes, first_step *first);
void first_step_free(first_step *first);

/* The scores of a last step, and the derivatives of their weighted sum. */
typedef struct {
    score_source scores;
    const double *by_error; /* [score][true class][assigned class]; NULL in the two-step method */
    const double *by_model; /* [score][cell of the model], with D held fixed; or NULL */
} last_equations;

/* Collective. The variance of the sum of the scores, as score_products() takes it, but of each
   row's whole influence. */
mfgmix_status influence_products(const fixed_classes *classes, const first_step *first,
                                 const last_equations *equations, double *out);

/* What the model's error adds to that variance in the two-step method, in a simple random sample.
   There the scores of the two steps are uncorrelated (Bakk and Kuha, Psychometrika 83, 2018). */
mfgmix_status inherited_variance(const first_step *first, const last_equations *equations,
                                 double *out);

#endif
