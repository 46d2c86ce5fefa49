/* The E-step on sparse rows. */
#ifndef MFGMIX_MIXTURE_SPARSE_ESTEP_H
#define MFGMIX_MIXTURE_SPARSE_ESTEP_H

#include "data/patterns.h"
#include "mixture/sparse/scorer.h"
#include "mixture/timing.h"

typedef struct {
    const patterns *data; /* borrowed */
    sparse_scorer scorer;
    size_t n_blocks;
    encoded_rows *blocks;

    /* This rank's sums of contributions, for `components` components: in panels over the slots,
       then a padded row of totals, then the two words of the log-likelihood. */
    uint64_t *sums;
    size_t components;
    uint64_t *previous; /* per block, in panels: the contributions that are in the sums; or NULL */
    uint32_t *changed;  /* scratch for one block */

    /* A contribution counts in steps of 1 / unit. Counts multiply it, so they take larger steps. */
    double unit;
    uint64_t n_weighings;      /* when the unit was chosen */
    double *totals, *weighted; /* multinomial: each pattern's total, and scratch of that size */

    int64_t *counts; /* [category][component], then the components' totals */
} sparse_estep;

/* Collective. Borrows `data`. */
mfgmix_status sparse_estep_create(const kernel *chosen, const patterns *data, size_t capacity,
                                  sparse_estep *e);
void sparse_estep_free(sparse_estep *e);

/* Collective. Fills e->counts and returns the model's log-likelihood. */
double sparse_estep_run(sparse_estep *e, const model *m, timing *clock);

#endif
