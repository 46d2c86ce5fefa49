/* Finds equal rows across ranks without moving them: only their 128-bit keys travel. */
#ifndef MFGMIX_DATA_DEDUPLICATE_H
#define MFGMIX_DATA_DEDUPLICATE_H

#include "base/communicator.h"
#include "data/row.h"

/* Collective. Of all entries with one key, on any rank, one receives the sum of their amounts and
   the others 0. Which one is arbitrary, and spreads the survivors over the ranks. */
mfgmix_status deduplicate(communicator ranks, keyed_row *entries, size_t count);
/* Numbers the distinct keys of one rank from 0, in the order in which they first occur. */
mfgmix_status number_keys(const keyed_row *entries, size_t count, uint32_t *number,
                          size_t *n_distinct);

#endif
