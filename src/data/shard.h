/* One rank's rows, in the order of the input. Only the E-step looks into their storage; all else
   goes through these functions. */
#ifndef MFGMIX_DATA_SHARD_H
#define MFGMIX_DATA_SHARD_H

#include "base/communicator.h"
#include "data/row.h"
#include "data/schema.h"
#include "data/side.h"

/* Sampling weights have been rescaled to sum to the number of rows that have any. */
typedef enum { WEIGHTS_UNSTATED, WEIGHTS_FREQUENCY, WEIGHTS_SAMPLING } weight_kind;

typedef struct {
    communicator ranks;
    const schema *features; /* borrowed */
    bool *may_miss;         /* per feature: whether any rank's rows may lack it */
    size_t n_rows, capacity;
    row_facts *facts;           /* per row */
    struct packed_rows *packed; /* the states */
    weight_kind weight_kind;
    side_data side;
    double *terms; /* [row][slope]: the standardised terms of features->covariates, or NULL */

    size_t n_labels; /* 0 without labels */
    char **label_name;

    /* Set by shard_finish, over all ranks. */
    size_t first_row, total_rows;
    double total_weight;
    bool weighted;
} shard;

/* `expected_rows` is about the total over all ranks. It and `may_miss` must be the same on every
   rank, which gives them all one packing. */
mfgmix_status shard_create(communicator ranks, const schema *features, const bool *may_miss,
                           size_t expected_rows, shard *rows);
mfgmix_status shard_append(shard *rows, const state_index *states, row_facts facts);
/* Collective. Agrees on `status`, the outcome of filling the shard, and takes the totals. */
mfgmix_status shard_finish(shard *rows, mfgmix_status status);
void shard_free(shard *rows);

void shard_states(const shard *rows, size_t n, state_index *states);
/* A new array with each row's key, which covers its states and terms, and amounts of 0. */
keyed_row *shard_keys(const shard *rows, mfgmix_status *status);
/* Sets seen[category] to 1 where a row with weight has that category. */
mfgmix_status shard_mark_categories(const shard *rows, int64_t *seen);

/* For estimates of memory: the bytes of one stored row, and the values that the E-step's tables
   hold for one component. */
size_t shard_row_bytes(const shard *rows);
size_t shard_table_size(const shard *rows);

/* Collective. Changes with any state, weight, label or name, and with the order of the rows. */
mfgmix_status shard_fingerprint(const shard *rows, uint64_t *fingerprint);
/* Collective. The sum over all rows of weight * values[row]; with NULL, of the weights. */
mfgmix_status shard_weighted_sum(const shard *rows, const double *values, double *sum);

#endif
