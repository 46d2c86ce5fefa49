/* The responsibilities and log-likelihoods of sparse rows under one model. */
#ifndef MFGMIX_MIXTURE_SPARSE_POSTERIOR_H
#define MFGMIX_MIXTURE_SPARSE_POSTERIOR_H

#include "mixture/sparse/scorer.h"

typedef struct {
    sparse_scorer scorer;
    size_t n_rows;
    encoded_rows encoded;
    size_t *listed;         /* per row of the block */
    range ready;            /* the rows that the buffers hold */
    double *log_likelihood; /* per row of the block */
    double *responsibility; /* of the latest row asked for */
} sparse_posterior;

mfgmix_status sparse_posterior_create(const kernel *chosen, const shard *rows, const model *m,
                                      sparse_posterior *p);
void sparse_posterior_free(sparse_posterior *p);
/* Row n's responsibilities, valid until the next call. Fastest in rising order of n. */
const double *sparse_posterior_row(sparse_posterior *p, size_t n, double *log_likelihood);

#endif
