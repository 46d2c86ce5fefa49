/* The unfinished tasks of a pool, as a checkpoint holds them: one list of reals, in which each
   task's record follows the last. */
#ifndef MFGMIX_FIT_GROUPS_TASK_RECORDS_H
#define MFGMIX_FIT_GROUPS_TASK_RECORDS_H

#include "fit/groups/task_pool.h"

/* Collective over the group. Gives this rank's part of that list. The parts follow each other in
   the order of the ranks. Free `part->values` even on failure. */
mfgmix_status pool_suspend(task_pool *p, series *part);
/* Collective. Call once the ledger is loaded. Where that is kept, it reads the `length` values of
   the list from a source. A task whose record has another layout starts afresh. */
mfgmix_status pool_resume(task_pool *p, tape_source source, const void *context, size_t length);

#endif
