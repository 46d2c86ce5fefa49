/* One rank's rows, in the order of the input or by person. Only the E-step looks into their
   storage; all else goes through these functions. */
#ifndef MFGMIX_DATA_SHARD_H
#define MFGMIX_DATA_SHARD_H

#include "base/communicator.h"
#include "data/row.h"
#include "data/sampling.h"
#include "data/schema.h"
#include "data/side.h"

/* Sampling weights have been rescaled to sum to the number of rows that have any. */
typedef enum { WEIGHTS_UNSTATED, WEIGHTS_FREQUENCY, WEIGHTS_SAMPLING } weight_kind;

typedef struct shard {
    communicator ranks;
    const schema *features; /* borrowed */
    bool *may_miss;         /* per feature: whether any rank's rows may lack it */
    size_t n_rows, capacity;
    row_facts *facts; /* per row */

    /* One of these two holds the cells. shard_finish chooses by the density of all ranks' rows. */
    struct packed_rows *packed;
    struct sparse_rows *sparse;
    size_t n_entries;     /* this rank's cells that are not 0, while the choice is open */
    size_t expected_rows; /* on one rank, which decides the packing */
    state_index *states;  /* scratch for one row */
    row_entry *entries;   /* likewise */

    /* [row][numeric feature], in the input's units and with NaN for a missing cell. A cache line
       past the last row may be read. */
    double *numbers;
    size_t numbers_capacity;

    side_data side;
    double *terms; /* [row][column]: the sparse terms of features->covariates, or NULL */
    size_t terms_capacity;
    sampling_design sampling;

    /* If the features are one block: the shard that this was cut from, and each whole row's total.
     */
    const struct shard *whole;
    int64_t *totals;

    /* With waves there are two shards, which both know of their `people` (people.h). A copy of the
       one by person does not. */
    const struct people *people;
    bool by_person;

    bool settled; /* the storage is chosen */
    weight_kind weight_kind;

    size_t n_labels; /* 0 without labels */
    char **label_name;

    /* Set by shard_finish, over all ranks. */
    size_t first_row, total_rows;
    size_t empty_rows;    /* among those */
    size_t total_entries; /* with the sparse storage only */
    double total_weight;
    double row_weight; /* the same, but that a person's weight counts for each answered row */
    bool weighted;     /* some row with an answer has a weight other than 1 */
} shard;

/* Its ranks are the whole grid, which must agree on any failure. */
static inline const shard *whole_shard(const shard *rows) {
    return rows->whole ? rows->whole : rows;
}

/* `expected_rows` is about the total over all ranks. It and `may_miss` must be the same on every
   rank, which gives them all one packing. With NULL for `may_miss`, no cell is missing. */
mfgmix_status shard_create(communicator ranks, const schema *features, const bool *may_miss,
                           size_t expected_rows, shard *rows);
/* A row may come in either form, whatever the storage, but counts only as entries. Entries must be
   valid and in rising order of feature; those of value 0 are passed over. */
mfgmix_status shard_append(shard *rows, const state_index *states, row_facts facts);
mfgmix_status shard_append_entries(shard *rows, const row_entry *entries, size_t count,
                                   row_facts facts);
/* Makes room for the numbers of that many rows. */
mfgmix_status shard_reserve_numbers(shard *rows, size_t n_numeric, size_t n_rows);
/* Gives the latest row its numbers, if there are numeric features. They need no alignment. */
mfgmix_status shard_append_numbers(shard *rows, const void *numbers);
/* Collective. Agrees on `status`, the outcome of filling the shard, and takes the totals. */
mfgmix_status shard_finish(shard *rows, mfgmix_status status);
/* Collective. Takes the totals again, after the weights have changed. */
mfgmix_status shard_take_totals(shard *rows);
void shard_free(shard *rows);

/* Needs numeric features. */
static inline const double *shard_numbers(const shard *rows, size_t n) {
    return rows->numbers + n * rows->features->numeric.count;
}

/* Likewise, but NULL without them. */
static inline const double *any_numbers(const shard *rows, size_t n) {
    return rows->numbers ? shard_numbers(rows, n) : NULL;
}

/* Whether an entry says how often a row has its feature, and not which state it has. */
static inline bool shard_has_counts(const shard *rows) {
    return traits_of(rows->features)->pools_counts;
}

static inline bool shard_may_miss_any(const shard *rows) {
    bool any = false;
    for (size_t d = 0; d < rows->features->n_features; d++)
        any |= rows->may_miss[d];
    return any;
}

/* An empty shard on `ranks` with the features, storage and weight kind of a finished one. Side
   columns and label names are not copied. Fill it and finish it as any other. */
mfgmix_status shard_create_like(communicator ranks, const shard *original, shard *rows);
/* Returns the size of row n, with its facts, terms and numbers, as bytes that such a shard can
   import, and writes them unless `bytes` is NULL. They start with the facts, and need no alignment.
 */
size_t shard_export_row(const shard *rows, size_t n, void *bytes);
/* Appends the rows that lie one after another in `size` bytes. */
mfgmix_status shard_import_rows(shard *rows, const void *bytes, size_t size);

/* In the multinomial family a feature that the row counts has state 0, and any other is missing. */
void shard_states(const shard *rows, size_t n, state_index *states);
/* Writes row n's entries, at most one for each feature, and returns their number. With the sparse
   storage it takes time in proportion to that. */
size_t shard_entries(const shard *rows, size_t n, row_entry *entries);
/* Likewise, from the states of a categorical row. */
size_t list_states(const schema *features, const state_index *states, row_entry *entries);
/* Over all blocks: the sum of a row's counts, or the number of its states above 0. */
int64_t shard_row_total(const shard *rows, size_t n);
/* A new array with each row's key, which covers its states, and amounts of 0. */
keyed_row *shard_answer_keys(const shard *rows, mfgmix_status *status);
/* Likewise, with its numbers and terms too. A person's first row has a key for all of theirs. */
keyed_row *shard_keys(const shard *rows, mfgmix_status *status);
/* Sets seen[category] to 1 where a row with weight has that category. */
mfgmix_status shard_mark_categories(const shard *rows, int64_t *seen);

/* For estimates of time: about the entries of a row, and the loads from a table that scoring it
   takes for one panel of components. */
size_t shard_row_entries(const shard *rows);
double shard_row_loads(const shard *rows);

/* For estimates of memory: the mean bytes of a stored row, and the values that the E-step's tables
   hold for one component. */
size_t shard_row_bytes(const shard *rows);
size_t shard_table_size(const shard *rows);

/* Collective. Changes with any state, weight, label or name, and with the order of the rows. */
mfgmix_status shard_fingerprint(const shard *rows, uint64_t *fingerprint);
/* The same in two steps, for a caller that has the rows' keys. Only the second is collective. */
uint64_t shard_digest(const shard *rows, const keyed_row *keyed);
uint64_t fingerprint_from_digest(const shard *rows, uint64_t digest);
/* What each row counts for as an answer: its own weight or its person's, and 0 if it is blank. */
void shard_row_weights(const shard *rows, double *weight);
/* Collective. The sum over all rows of weight * values[row]; with NULL, of the weights. */
mfgmix_status shard_weighted_sum(const shard *rows, const double *values, double *sum);

#endif
