/* The numeric features in an iteration: their scores, their sufficient statistics, and the M-step
   that follows from those.

   The rank that finds a row's responsibilities also does this work for it. So all ranks of a grid
   share it equally, and they all add up their sums. */
#ifndef MFGMIX_MIXTURE_ESTEP_NUMERIC_PASS_H
#define MFGMIX_MIXTURE_ESTEP_NUMERIC_PASS_H

#include "data/patterns.h"
#include "mixture/estep/numeric_scorer.h"

typedef struct {
    const patterns *data; /* borrowed */
    numeric_scorer scorer;

    /* For the weights in force. */
    uint64_t weighing;
    double factor;   /* a power of two, by which the sums multiply the contributions */
    double lightest; /* the least that a whole pattern contributes to them */
    double constant; /* the part of the log-likelihood that depends on no parameter */

    int64_t *lanes; /* the kernel's sums */
    int64_t *sums;  /* [component][column of the block] */
} numeric_pass;

/* Collective. Free it even on failure. */
mfgmix_status numeric_pass_create(const kernel *chosen, const patterns *data, size_t length,
                                  size_t capacity, numeric_pass *p);
void numeric_pass_free(numeric_pass *p);

/* Collective. */
void numeric_pass_begin(numeric_pass *p, const model *m);
/* Takes up a block of patterns. */
void numeric_pass_gather(numeric_pass *p, range block);
/* Likewise, and adds to its scores. */
void numeric_pass_score(numeric_pass *p, range block, double *scores);
/* Adds the contributions of that same block to the sums. */
void numeric_pass_add(numeric_pass *p, const void *contributions);
/* Leaves this rank's sums in p->sums, and returns their number. */
size_t numeric_pass_end(numeric_pass *p);

/* From the sums of all ranks and the components' totals. Returns the square of the change in the
   means and standard deviations, each as a part of its feature's reach. */
double numeric_pass_update(const numeric_pass *p, const int64_t *totals, double epsilon, model *m);

#endif
