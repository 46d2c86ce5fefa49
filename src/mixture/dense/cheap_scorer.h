/* The cheap scoring of kernel/screen.h, for a whole block or for some of its rows. */
#ifndef MFGMIX_MIXTURE_DENSE_CHEAP_SCORER_H
#define MFGMIX_MIXTURE_DENSE_CHEAP_SCORER_H

#include "base/shm_job.h"
#include "kernel/lookup.h"
#include "mixture/dense/scorer.h"
#include "mixture/dense/work_queue.h"

/* It lies before the costs, which a shared-memory group may keep together. */
typedef struct {
    _Alignas(CACHE_LINE) shm_job costs, registers;
    double steps[2][SHM_GROUP_SIZE]; /* that each member has proposed, in even and odd turns */
} cheap_head;

typedef struct {
    const scorer *scorer; /* borrowed */
    shm_group node;
    cheap_head *head;
    unsigned long turn;
    /* The second holds the costs for kernel/lookup.h, and is NULL where that is not possible. Each
       is made from the scorer's table when a pass first needs it. */
    uint16_t *costs, *registers;
    bool has_costs, has_registers;
    uint16_t *scratch;
    const uint8_t **rows;
    uint16_t *places; /* of the rows, in their block */
} cheap_scorer;

/* Free it even on failure. */
mfgmix_status cheap_scorer_create(const scorer *s, size_t capacity, cheap_scorer *c);
void cheap_scorer_free(cheap_scorer *c);
/* Collective, after scorer_share. Ranks that share the scorer's table make its costs together. */
void cheap_scorer_share(cheap_scorer *c, size_t capacity);

/* Begins a turn, as all the ranks must after scorer_join. Shared costs need one scale, so this
   returns the coarsest of `steps` and of those that any member proposed in the last turn. */
double cheap_scorer_open(cheap_scorer *c, double steps);
void cheap_scorer_propose(cheap_scorer *c, double steps);

/* As screen_kernel's settle. */
size_t settle_block(cheap_scorer *c, screen_scale scale, const pattern_block *block,
                    uint16_t *standings);
/* Likewise for the `count` listed rows. Unless it takes all, a contested row is left so. */
size_t settle_listed(cheap_scorer *c, screen_scale scale, const pattern_block *block,
                     const uint16_t *listed, size_t count, bool takes_all, uint16_t *standings);
/* What that costs for `count` rows, relative to their whole block. */
double cost_of_listed(const cheap_scorer *c, const pattern_block *block, size_t count);

#endif
