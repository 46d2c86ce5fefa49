/* What a chain implies for a panel: each class's share at each wave, and the transitions. With
   covariates these are means over the people, each of whom is followed through all waves. */
#ifndef MFGMIX_STATS_FLOWS_H
#define MFGMIX_STATS_FLOWS_H

#include "mixture/chain.h"

/* Flows are the shares as [wave][component], and then the transitions as [matrix][from][to]. */
static inline size_t count_flows(const schema *features, size_t components) {
    return (features->waves.count + count_matrices(&features->waves) * components) * components;
}

/* Collective, for a shard by person. Unless it is NULL, `jacobian` gets each flow's derivatives: by
   the shares as [origin][component] or, with covariates, by the logits on the sparse terms as
   [term][origin][column]. */
mfgmix_status find_flows(const chain *c, const shard *rows, double *flows, double *jacobian);
/* Collective. Likewise, without the derivatives. */
mfgmix_status flows_of_model(const model *m, const shard *rows, double *flows);

#endif
