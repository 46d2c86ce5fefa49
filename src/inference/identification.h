/* Local identification: whether different parameters near a model give different distributions. */
#ifndef MFGMIX_INFERENCE_IDENTIFICATION_H
#define MFGMIX_INFERENCE_IDENTIFICATION_H

#include "mixture/model.h"

/* The rank of the Jacobian of the probabilities of all response patterns, and its number of
   columns, for a model without covariates. States that no class gives are left out. */
mfgmix_status jacobian_rank(const model *m, size_t *rank, size_t *n_parameters);

/* The same for almost every model of features with these numbers of states, where 0 stands for a
   feature that is left out. */
mfgmix_status generic_rank(size_t n_features, const size_t *n_states, size_t components,
                           size_t *rank, size_t *n_parameters);

#endif
