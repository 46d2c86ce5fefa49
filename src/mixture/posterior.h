/* The responsibilities and log-likelihoods of a shard's rows under one model. */
#ifndef MFGMIX_MIXTURE_POSTERIOR_H
#define MFGMIX_MIXTURE_POSTERIOR_H

#include "mixture/dense/posterior.h"
#include "mixture/sparse/posterior.h"

typedef struct {
    const kernel *kernel;
    const shard *rows; /* borrowed */
    size_t components;
    dense_posterior dense;
    sparse_posterior sparse; /* in its place, if the rows have the sparse storage */

    range ready;              /* the block of rows that the next three hold */
    const double *scores;     /* in panels; they belong to the scorer */
    double *responsibilities; /* in panels */
    double *log_likelihood;   /* per row */
    double *latest;           /* one row's responsibilities, gathered from several panels */
} posterior;

/* Free it even on failure. */
mfgmix_status posterior_create(const kernel *chosen, const shard *rows, const model *m,
                               posterior *p);
void posterior_free(posterior *p);
/* Row n's responsibilities, valid until the next call. Fastest in rising order of n.
   An unseen answer has probability 0 in every class, so it lowers the log-likelihood alone. */
const double *posterior_row(posterior *p, size_t n, double *log_likelihood);
/* -sum of gamma log gamma for the latest row asked for, n, whose most probable class is `modal`. */
double posterior_entropy(const posterior *p, size_t n, size_t modal);

#endif
