/* The responsibilities and log-likelihoods of a shard's rows under one model. */
#ifndef MFGMIX_MIXTURE_POSTERIOR_H
#define MFGMIX_MIXTURE_POSTERIOR_H

#include "mixture/course.h"
#include "mixture/estep/numeric_scorer.h"
#include "mixture/estep/storage.h"

typedef struct {
    const kernel *kernel;
    const shard *rows; /* borrowed */
    size_t components, block;

    /* The scores come from one of these. The second is [row][component]. */
    storage scorer;
    double *all_scores;

    numeric_scorer numbers; /* with numeric features only */

    class_logit logit;      /* with covariates only */
    double *log_alpha;      /* per component; NULL without covariates or waves */
    smoothed_rows smoothed; /* with waves: all rows, which are then not scored on demand */

    range ready;              /* the block of rows that the next three hold */
    double *scores;           /* in panels */
    double *responsibilities; /* in panels */
    double *log_likelihood;   /* per row */
    double *scratch;          /* RESPOND_SAMPLES rows of scores */
    double *latest;           /* one row's responsibilities, gathered from several panels */
} posterior;

/* Free it even on failure. With waves, or a model of one block of features, this is collective over
   the grid. If the rows too have only that block, the ranks across it must then ask for the same
   rows. */
mfgmix_status posterior_create(const kernel *chosen, const shard *rows, const model *m,
                               posterior *p);
void posterior_free(posterior *p);
/* Row n's responsibilities, valid until the next call. Fastest in rising order of n.
   An unseen answer has probability 0 in every class, so it lowers the log-likelihood alone. */
const double *posterior_row(posterior *p, size_t n, double *log_likelihood);
/* -sum of gamma log gamma for the latest row asked for, n, whose most probable class is `modal`. */
double posterior_entropy(const posterior *p, size_t n, size_t modal);

#endif
