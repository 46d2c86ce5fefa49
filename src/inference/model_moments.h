/* Sums over the rows from which the derivatives of a latent class model follow, for one model or
   for two whose components are numbered on. In the symbols of likelihood.h, the moments of a row
   are p[k] p[l] by pair of categories, p[k] times the score of a logit by category, and the
   products of those scores. The logits are those of the sparse terms, as [term][contrast], where a
   contrast is any class but the first of its model.

   Numeric features have no such sums (row_information.h). With them, only the visit to a row is
   used. */
#ifndef MFGMIX_INFERENCE_MODEL_MOMENTS_H
#define MFGMIX_INFERENCE_MODEL_MOMENTS_H

#include "base/exact.h"
#include "inference/moments.h"
#include "inference/numeric_densities.h"
#include "inference/observations.h"
#include "inference/parameters.h"
#include "mixture/prior.h"

enum { MOST_MODELS = 2 };

typedef struct {
    const observations *data;
    const parameters *const *models;
    size_t n_models, n_terms, components, n_contrasts, n_logits;
    class_logit logit[MOST_MODELS];
    numeric_densities densities[MOST_MODELS];
    row_terms terms;
    state_index *states;
    double *prior, *posterior; /* per component */
    double
        *residual; /* per contrast: the posterior less the prior, which is its intercept's score */
    moments sums;
    double scale;         /* of the moments */
    exact_total *totals;  /* the gradient by cell, and then the log-likelihood */
    double *cell_scratch; /* by cell */
    size_t *feature_of;   /* per category */
} model_moments;

/* Collective. Free them even on failure. */
mfgmix_status model_moments_create(const observations *data, const parameters *const *models,
                                   size_t n_models, bool sandwich, model_moments *w);
void model_moments_free(model_moments *w);

/* After the models' values have changed. */
void model_moments_refresh(model_moments *w);
/* Sets the states, terms, class weights, posterior and residuals for row n. Returns its
   log-likelihood under the last model. */
double model_moments_visit(model_moments *w, size_t n);
/* These add the row last visited, with a weight that includes the scale. The second is for one
 * model only. */
void model_moments_add_scores(model_moments *w, double weight);
void model_moments_add_information(model_moments *w, double weight);

/* Where a cell of one of the models lies among the moments. */
typedef struct {
    size_t code;   /* 0 for a logit */
    size_t index;  /* its component among all, or its logit, or NO_CELL for a logit that stays 0 */
    double factor; /* from the moments to its score */
} cell_place;

void model_moments_places(const model_moments *w, cell_place *place);

/* The last two follow moments_finish. This is the sum of p[k] over the rows with both codes. */
int64_t model_moments_posterior(const model_moments *w, size_t code, size_t other, size_t k);
/* Sets `place`, and writes the information or the products of the scores as [cell][cell], still on
   the sparse terms. */
void model_moments_matrix(const model_moments *w, bool information, cell_place *place, double *out);

#endif
