/* The passes on a partition that come before a run where EM would freeze.

   The partition is spread over the ranks, so a checkpoint holds only the recipe and the number of
   passes made. They are made again on loading. */
#ifndef MFGMIX_SEARCH_ANNEALING_H
#define MFGMIX_SEARCH_ANNEALING_H

#include "search/partition.h"
#include "search/plan.h"
#include "search/spectral.h"

/* Stored in checkpoints by number. Each ends with passes in which rows only gain. */
typedef enum {
    ANNEAL_NOT = 0,
    ANNEAL_RANDOM = 1,   /* from a random partition, cooled slowly */
    ANNEAL_SPECTRAL = 2, /* from k-means on the leading axes */
    ANNEAL_WARM = 3,     /* from the model's partition, warmed and cooled */
    ANNEAL_BRIEF = 4,    /* from the model's partition, for a few passes */
} annealing_recipe;

typedef struct {
    size_t recipe, number, passes;
    size_t cold_passes;
    double least_squares;
    data_matrix rows;
    partition_state partition;
    embedding axes;
} annealing;

/* A zeroed one is idle. `number` tells its random numbers from those of any other. Until it is
   freed it keeps the rows' weights, so the engine and its weights must stay the same. */
void annealing_begin(annealing *a, annealing_recipe recipe, size_t number);
/* Leaves it idle. */
void annealing_free(annealing *a);
void annealing_serialise(serialiser *s, annealing *a);

/* Collective. One pass. The last sets the model's alpha and pi, and leaves `a` idle; until then the
   model must stay as it is. */
mfgmix_status annealing_step(annealing *a, engine *e, const search_plan *plan, model *m);
/* Collective. Call after loading. */
mfgmix_status annealing_replay(annealing *a, engine *e, const search_plan *plan, model *m);

#endif
