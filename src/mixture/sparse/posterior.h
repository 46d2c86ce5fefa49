/* The scores from which the posteriors of sparse rows are taken. */
#ifndef MFGMIX_MIXTURE_SPARSE_POSTERIOR_H
#define MFGMIX_MIXTURE_SPARSE_POSTERIOR_H

#include "mixture/sparse/scorer.h"

typedef struct {
    sparse_scorer scorer;
    size_t n_rows;
    encoded_rows encoded;
    size_t *listed; /* per row of the block */
} sparse_posterior;

mfgmix_status sparse_posterior_create(const kernel *chosen, const shard *rows, const model *m,
                                      sparse_posterior *p);
void sparse_posterior_free(sparse_posterior *p);
/* Leaves the scores of a block that has row n in scorer.scores, and returns its rows. */
range sparse_posterior_score(sparse_posterior *p, size_t n);

#endif
