/* The memory that a fit takes at its peak, as it is known beforehand. */
#ifndef MFGMIX_FIT_FIT_MEMORY_H
#define MFGMIX_FIT_FIT_MEMORY_H

#include "fit/groups/rank_groups.h"
#include "search/plan.h"

/* Sets the bytes of a workload. `plan` is that of the largest K. */
void add_fit_memory(const settings *s, const patterns *data, const search_plan *plan,
                    workload *work);

#endif
