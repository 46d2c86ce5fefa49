/* The memory that a fit takes at its peak, as it is known beforehand. */
#ifndef MFGMIX_FIT_FIT_MEMORY_H
#define MFGMIX_FIT_FIT_MEMORY_H

#include "fit/groups/rank_groups.h"
#include "mixture/model.h"

/* Sets the bytes that a workload uses and reserves, for searches under these settings. */
void add_fit_memory(const settings *s, const patterns *data, const model *initial, workload *work);

#endif
