/* Finds equal rows across ranks without moving them: only their 128-bit keys travel. */
#ifndef MFGMIX_DATA_TALLY_H
#define MFGMIX_DATA_TALLY_H

#include "data/shard.h"

typedef struct {
    uint64_t key[2];
    int64_t amount;
} tally_entry;

/* One entry a row, with amount 0 and a key that depends only on the row's states: the sum of a
   random number for each of its cells. Free the result. */
tally_entry *tally_rows(const shard *rows, mfgmix_status *status);

/* Collective. Of all entries with one key, on any rank, one receives the sum of their amounts and
   the others 0. Which one is arbitrary, and spreads the survivors over the ranks. */
mfgmix_status tally_merge(team ranks, tally_entry *entries, size_t count);

/* Collective. Changes with any state, weight, label or name, and with the order of the rows. */
mfgmix_status shard_fingerprint(const shard *rows, uint64_t *fingerprint);

#endif
