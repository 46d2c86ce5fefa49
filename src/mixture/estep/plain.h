/* The plain route of the E-step, which serves every family, storage and grid. For each
   block of patterns it takes the scores, turns them into contributions, and adds those up. */
#ifndef MFGMIX_MIXTURE_ESTEP_PLAIN_H
#define MFGMIX_MIXTURE_ESTEP_PLAIN_H

#include "mixture/estep/estep.h"
#include "mixture/estep/mostly_zero.h"

typedef struct {
    storage rows;
    numeric_pass numbers;
    double *scores; /* a block for each rank across the grid */
    double *own;    /* the block of which this rank finds the responsibilities */
    int *sizes;     /* of the blocks in `scores` */
    mostly_zero contributions;
    bool by_entropy;
} plain_pass;

/* Whether the log-likelihood is taken as the entropy of the responsibilities plus the sum of counts
   times logarithms. A row that lies wholly in one component then needs no score, so a route may
   skip it and still give the same bits. The answer decides the last bits, and so depends neither on
   the packing nor on the ranks. */
bool takes_entropy(const estep *e);

/* The parts of PLAIN_ROUTE, for a route that builds on it. Its state must start with a plain_pass.
   The first is collective. */
mfgmix_status plain_prepare(estep *e);
void plain_free(estep *e);
void plain_begin(estep *e, const model *m);
/* Collective across the grid. Takes as many blocks from `first` on as there are ranks across. */
void plain_take_blocks(estep *e, size_t first, size_t components, fixed_sum *log_likelihood);
local_sums plain_end(estep *e);
const int64_t *plain_finish(estep *e, const model *m, double *log_likelihood);

#endif
