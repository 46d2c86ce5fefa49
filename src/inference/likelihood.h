/* The log-likelihood of a latent class model and its derivatives. Its parameters have a block for
   each feature, then the moments of any numeric features, and then the logits of the class weights
   as [term][component].

   With posterior p and class weights q, a row's score is p[k] / pi[c][k] at each category c that it
   has, and z[t] (p[k] - q[k]) at the logits. With waves, see chain_likelihood.h. */
#ifndef MFGMIX_INFERENCE_LIKELIHOOD_H
#define MFGMIX_INFERENCE_LIKELIHOOD_H

#include "inference/newton.h"
#include "inference/observations.h"
#include "mixture/model.h"

/* Free them even on failure. */
mfgmix_status parameters_of_model(const model *m, parameters *p);

/* Collective. Moves `p` to a maximum. Free the covariance even on failure. */
mfgmix_status climb_likelihood(const observations *data, bool stays_near, parameters *p,
                               maximum *top);

/* A model at the very maximum that its fit came close to. */
typedef struct {
    parameters estimate;
    maximum top;
} polished_model;

/* Collective. Free it even on failure. */
mfgmix_status polish_model(const observations *data, const model *m, polished_model *out);
void polished_model_free(polished_model *polished);

#endif
