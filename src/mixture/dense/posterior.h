#ifndef MFGMIX_MIXTURE_DENSE_POSTERIOR_H
#define MFGMIX_MIXTURE_DENSE_POSTERIOR_H

#include "mixture/dense/scorer.h"

/* The responsibilities and log-likelihoods of packed rows under one model. */
typedef struct {
    scorer scorer;
    const shard *rows;
    range ready;            /* the rows that the buffers hold */
    double *log_likelihood; /* per row of the block */
    double *responsibility; /* of the latest row asked for */
    size_t n_terms;         /* 0 without covariates, and these four are then NULL */
    double *terms, *slopes, *log_alpha, *scratch; /* as in a regression_block */
} dense_posterior;

mfgmix_status dense_posterior_create(const kernel *chosen, const shard *rows, const model *m,
                                     dense_posterior *p);
void dense_posterior_free(dense_posterior *p);
/* Row n's responsibilities, valid until the next call. Fastest in rising order of n. */
const double *dense_posterior_row(dense_posterior *p, size_t n, double *log_likelihood);

#endif
