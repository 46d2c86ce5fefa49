/* The ranks divided into groups, each of which holds all the rows, sharded among its ranks. */
#ifndef MFGMIX_FIT_GROUPS_RANK_GROUPS_H
#define MFGMIX_FIT_GROUPS_RANK_GROUPS_H

#include "data/patterns.h"
#include "options/settings.h"

/* Starts zeroed, and must not be moved. */
typedef struct {
    communicator all, own;
    size_t count, index;
    MPI_Comm leaders;  /* the first rank of each group, where there are several groups */
    const shard *rows; /* the group's: those given if it is alone, and otherwise `copy` */
    shard copy;
} rank_groups;

/* What a job asks of its groups. */
typedef struct {
    size_t components;
    double tasks;       /* how many could run at once */
    double tail;        /* the work that must follow them, in such tasks */
    double model_bytes; /* on each rank, however many groups there are */
    double row_copies;  /* how many sets of rows a group keeps, each with its patterns */
} workload;

/* Collective. Follows s->rank_groups, or else takes the number that promises the shortest time
   within the memory. `data` are the patterns of all ranks. Free the groups even on failure. */
mfgmix_status rank_groups_create(const settings *s, const patterns *data, workload work,
                                 rank_groups *groups);
void rank_groups_free(rank_groups *groups);

#endif
