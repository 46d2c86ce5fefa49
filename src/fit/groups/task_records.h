/* The unfinished tasks of a pool, as a checkpoint holds them. */
#ifndef MFGMIX_FIT_GROUPS_TASK_RECORDS_H
#define MFGMIX_FIT_GROUPS_TASK_RECORDS_H

#include "fit/groups/task_pool.h"

/* After pool_share. Writes the unfinished tasks that this rank answers for, as records that may
 * follow one another.
 */
mfgmix_status pool_suspend(task_pool *p, tape *out);
/* Collective. Call once the ledger is loaded. Takes over `records`, which need be there only where
   the ledger is kept. A task whose record has another layout starts afresh. */
mfgmix_status pool_resume(task_pool *p, series *records);

#endif
