/* The log-likelihood of a hidden Markov chain and its derivatives, summed person by person.

   With covariates, the coefficients among the parameters are [term][origin][column], as in
   mixture/prior.h. Without, there are none. The features' blocks are then followed by one for each
   stage, whose rows are the classes entered and whose columns are the origins. The start has one
   column; its others follow nothing, and so stay 0. */
#ifndef MFGMIX_INFERENCE_CHAIN_LIKELIHOOD_H
#define MFGMIX_INFERENCE_CHAIN_LIKELIHOOD_H

#include "inference/newton.h"
#include "inference/observations.h"
#include "mixture/model.h"

/* Where the share of class k from an origin lies, in a model without covariates. */
static inline size_t cell_of_share(const schema *features, size_t components, size_t origin,
                                   size_t k) {
    const size_t stage = (origin + components - 1) / components;
    return (features->n_categories + stage * components + k) * components +
           (origin ? (origin - 1) % components : 0);
}

/* Collective. Gives an objective its function and that one's context, which must be released even
   on failure. The parameters are borrowed. */
mfgmix_status chain_objective(const observations *data, const parameters *p, objective *f);
void chain_objective_free(objective *f);

/* Collective. As model_score_products(), for one model. */
mfgmix_status chain_score_products(const observations *data, const parameters *p, bool sandwich,
                                   double *out);
/* Collective. The standard errors of the flows (stats/flows.h), from the covariance of all cells.
 */
mfgmix_status find_flow_errors(const shard *rows, const parameters *p, const double *covariance,
                               double *errors);

#endif
