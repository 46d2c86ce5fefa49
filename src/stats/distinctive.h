/* What sets a component apart, for models too wide to print. */
#ifndef MFGMIX_STATS_DISTINCTIVE_H
#define MFGMIX_STATS_DISTINCTIVE_H

#include "base/memory.h"

/* A state with probability p in a component and q in the whole mixture scores p log(p / q), its
   term in the divergence between them. It is high only if the state is both common there and rarer
   elsewhere. */
typedef struct {
    size_t feature, category;
    double score;
} distinctive_state;

/* `own` and `overall` have a probability for each category. Lists the best state of up to `most`
   features, by falling score, and returns their number. */
size_t find_distinctive(const double *own, const double *overall, size_t n_features,
                        const size_t *first_category, size_t most, distinctive_state *found);

#endif
