/* A few ranks of one node that can reach each other's memory. */
#ifndef MFGMIX_BASE_SHM_GROUP_H
#define MFGMIX_BASE_SHM_GROUP_H

#include "base/communicator.h"

enum { SHM_GROUP_SIZE = 4 };

typedef struct {
    size_t size, member; /* the size is 0 for a rank that is in no shared-memory group */
    void *common;
    char *part[SHM_GROUP_SIZE]; /* this rank's first, then those of the ranks after it, in a ring */
    void *mapping;
    size_t mapped;
} shm_group;

/* Collective. Gives each shared-memory group a common part and each rank its own, zeroed and
   starting on a page. It cannot fail: a rank that is alone on its node, or whose node has no shared
   memory to spare, is in no shared-memory group. */
void shm_group_create(communicator ranks, size_t common_bytes, size_t own_bytes, shm_group *c);
void shm_group_free(shm_group *c);

/* A clock on which the ranks of a node agree, as they need not on MPI_Wtime. */
double node_seconds(void);

#endif
