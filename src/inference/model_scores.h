/* The products of the rows' scores under a latent class model, which likelihood.h defines. */
#ifndef MFGMIX_INFERENCE_MODEL_SCORES_H
#define MFGMIX_INFERENCE_MODEL_SCORES_H

#include "inference/observations.h"
#include "inference/parameters.h"

/* Collective. The sum of s s' over the rows, where s holds the scores of the free parameters of one
   model, or of two in turn. For a sandwich, it follows sampling weights and clusters as
   score_products() does. */
mfgmix_status model_score_products(const observations *data, const parameters *const *models,
                                   size_t n_models, bool sandwich, double *out, size_t *n_clusters);

#endif
