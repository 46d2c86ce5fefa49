/* The ranks divided into groups, each of which holds all the rows on a grid of its ranks. */
#ifndef MFGMIX_FIT_GROUPS_RANK_GROUPS_H
#define MFGMIX_FIT_GROUPS_RANK_GROUPS_H

#include "data/grid.h"
#include "data/patterns.h"
#include "options/settings.h"

/* Starts zeroed, and must not be moved. */
typedef struct {
    communicator all, own;
    size_t count, index;
    MPI_Comm leaders;  /* the first rank of each group, where there are several groups */
    const shard *rows; /* the group's: those given if it is alone, and otherwise `copy` */
    shard copy;
    grid grid;
} rank_groups;

/* The bytes of a job at its peak. The first four are for whole models. */
typedef struct {
    double work, ledger;
    double search; /* in the ledger, for each search that is open */
    double task;   /* of a saved task */
    double row;    /* for each row that a rank works on */
    double scores; /* of one row */
} memory_need;

/* What a job asks of its groups. */
typedef struct {
    size_t components;
    size_t searches;  /* the most that the ledger could have open */
    double tasks;     /* how many could run at once */
    double tail;      /* the work that must follow them, in such tasks */
    bool anneals;     /* most passes are on a partition */
    bool keeps_whole; /* it needs the whole model on every rank */

    memory_need used, reserved;
    double row_copies; /* how many sets of rows a group keeps, each with its patterns */
    const char *name;  /* for the message that there is too little memory */
} workload;

/* Collective. Follows s->rank_groups and s->feature_blocks, or else takes what promises the
   shortest time within the memory. Refuses a job that does not fit. `data` are the patterns of all
   ranks. Free the groups even on failure. */
mfgmix_status rank_groups_create(const settings *s, const patterns *data, workload work,
                                 rank_groups *groups);
void rank_groups_free(rank_groups *groups);

/* The ranks of the group's first row of the grid, which have a whole model between them. */
static inline bool is_in_first_row(const rank_groups *groups) {
    return groups->own.rank < ranks_across(groups->grid.features).size;
}

#endif
