#ifndef MFGMIX_MIXTURE_DENSE_POSTERIOR_H
#define MFGMIX_MIXTURE_DENSE_POSTERIOR_H

#include "mixture/dense/scorer.h"

/* The scores from which the posteriors of packed rows are taken. */
typedef struct {
    scorer scorer;
    const shard *rows;
    size_t n_terms; /* 0 without covariates, and these four are then NULL */
    double *terms, *slopes, *log_alpha, *scratch; /* as in a regression_block */
} dense_posterior;

mfgmix_status dense_posterior_create(const kernel *chosen, const shard *rows, const model *m,
                                     dense_posterior *p);
void dense_posterior_free(dense_posterior *p);
/* Leaves the scores of a block that has row n in scorer.scores, and returns its rows. */
range dense_posterior_score(dense_posterior *p, size_t n);

#endif
