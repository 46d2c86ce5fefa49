/* The states of a sparse matrix's features. They are those that the same matrix has as a dense
   table: each feature's distinct values in rising order, with 0 if any row lacks an entry. */
#ifndef MFGMIX_IO_TABLE_MATRIX_STATES_H
#define MFGMIX_IO_TABLE_MATRIX_STATES_H

#include "data/shard.h"
#include "io/sparse/matrix.h"

typedef struct {
    int32_t value, state; /* the state is STATE_UNSEEN for a value that a model never saw */
} value_state;

typedef struct {
    size_t *first;       /* per feature, and one past the last */
    value_state *values; /* rising within a feature */
    bool *may_miss;      /* per feature */
    /* The features in which 0 is not state 0, so that a row must list it. */
    row_entry *zeros;
    size_t n_zeros;
    bool is_identity; /* every value is its own state */
} matrix_states;

/* Collective. Looks at the rows that `wanted` has facts for. Free the result even on failure. */
mfgmix_status find_matrix_values(const sparse_matrix *m, const shard *wanted, matrix_states *s);
void matrix_states_free(matrix_states *s);

/* One of these follows. The first makes a schema whose features have no names yet. */
mfgmix_status define_matrix_states(const sparse_matrix *m, size_t accepted_states, matrix_states *s,
                                   schema *features);
mfgmix_status match_matrix_states(const sparse_matrix *m, const schema *model, matrix_states *s);

/* Writes the entries of own row n, and returns their number. Counts its unseen answers in its
   facts, and adds to the count of missing cells. */
size_t matrix_row_states(const sparse_matrix *m, const matrix_states *s, const schema *features,
                         size_t n, row_entry *entries, row_facts *facts, size_t *missing);

#endif
