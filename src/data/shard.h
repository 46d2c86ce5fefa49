/* One rank's rows, packed, in the order of the input. */
#ifndef MFGMIX_DATA_SHARD_H
#define MFGMIX_DATA_SHARD_H

#include "base/team.h"
#include "data/packing.h"

enum { LABEL_MISSING = -1 };

typedef struct {
    double weight; /* a row of weight 0 takes no part in a fit */
    int64_t source_row;
    int32_t label;
} row_facts;

typedef struct {
    team ranks;
    const schema *features; /* borrowed */
    packing plan;
    size_t n_rows;
    uint8_t *codes; /* [row][column] */
    row_facts *facts;
    size_t code_capacity, fact_capacity;

    size_t n_labels; /* 0 without labels */
    char **label_name;

    /* Set by shard_seal, over all ranks. */
    size_t first_row, total_rows;
    double total_weight;
    bool weighted;
} shard;

/* `expected_rows` is about the total over all ranks. It and `may_miss` must be the same on every
   rank, which gives them all one packing. */
mfgmix_status shard_create(team ranks, const schema *features, const bool *may_miss,
                           size_t expected_rows, shard *rows);
mfgmix_status shard_append(shard *rows, const state_index *states, row_facts facts);
/* Collective. Agrees on `status`, the outcome of filling the shard, and takes the totals. */
mfgmix_status shard_seal(shard *rows, mfgmix_status status);
void shard_free(shard *rows);

static inline const uint8_t *shard_codes(const shard *rows, size_t n) {
    return rows->codes + n * rows->plan.layout.n_columns;
}

static inline void shard_states(const shard *rows, size_t n, state_index *states) {
    unpack_row(&rows->plan, shard_codes(rows, n), states);
}

/* Collective. The sum over all rows of weight * values[row]; with NULL, of the weights. */
mfgmix_status shard_weighted_sum(const shard *rows, const double *values, double *sum);

#endif
