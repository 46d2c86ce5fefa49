/* The E-step: each rank sums its cases' responsibilities over cells, and the ranks add up. */
#ifndef MFGMIX_MIXTURE_ESTEP_H
#define MFGMIX_MIXTURE_ESTEP_H

#include "data/cases.h"
#include "mixture/scorer.h"
#include "mixture/timing.h"

typedef struct {
    const cases *data; /* borrowed */
    scorer scorer;
    uint16_t *words;
    code_block *blocks;
    int64_t *histogram;
    uint32_t *scratch;
    /* [cell][component], the components' totals, then the two words of the log-likelihood. */
    int64_t *local, *counts;
    /* Where rows are long: each case's latest shares, which `local` already holds. Integer sums
       can be updated exactly, so this changes the time taken and never the result. */
    int64_t *previous;
} estep;

mfgmix_status estep_create(const kernel *chosen, const cases *data, size_t capacity, estep *e);
void estep_free(estep *e);

/* Collective. Fills e->counts and returns the model's log-likelihood. */
double estep_run(estep *e, const model *m, timing *clock);

#endif
