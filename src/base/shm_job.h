/* Work whose result lies in the memory of a shared-memory group. Whichever of its ranks need the
   result do the parts that none has begun, so a rank that does not need it holds up nobody. */
#ifndef MFGMIX_BASE_SHM_JOB_H
#define MFGMIX_BASE_SHM_JOB_H

#include <stdatomic.h>

#include "base/shm_group.h"

enum { JOB_PARTS = 24 };

/* It lies with the result, and starts as zeros. */
typedef struct {
    atomic_ulong begun[JOB_PARTS], done[JOB_PARTS]; /* in which turn last */
} shm_job;

/* Returns when `work` has been done on each of `count` items in this turn. Turns ascend from 1, and
   a barrier must lie between two of them. A rank that is in no group does it all. */
void shm_job_complete(shm_job *job, const shm_group *node, unsigned long turn, size_t count,
                      void (*work)(void *context, range items), void *context);

#endif
