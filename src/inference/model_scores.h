/* The products of the rows' scores under a latent class model, which likelihood.h defines. */
#ifndef MFGMIX_INFERENCE_MODEL_SCORES_H
#define MFGMIX_INFERENCE_MODEL_SCORES_H

#include "inference/model_moments.h"

/* The scores of row n, which has just been visited, by the cells of model i. */
void score_by_cell(model_moments *w, size_t i, size_t n, double *by_cell);

/* Row n's scores of the free parameters, with the logits on the sparse terms. `moments` is a
 * model_moments, as a score_source has it. */
bool model_row_score(void *moments, size_t n, double *out);

/* Collective. The sum of s s' over the rows, where s holds the scores of the free parameters of one
   model, or of two in turn. For a sandwich, it follows the design as score_products() does. */
mfgmix_status model_score_products(const observations *data, const parameters *const *models,
                                   size_t n_models, bool sandwich, double *out);

#endif
