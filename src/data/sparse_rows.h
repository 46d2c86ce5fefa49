/* Rows stored as lists of what they have: the storage of counts, and of states that are mostly 0.

   A slot is something that a row can list: a state above 0 of one feature, that feature's being
   missing, or in the multinomial family the feature itself. */
#ifndef MFGMIX_DATA_SPARSE_ROWS_H
#define MFGMIX_DATA_SPARSE_ROWS_H

#include "data/row.h"
#include "data/schema.h"

typedef struct sparse_rows {
    const schema *features; /* borrowed */
    size_t n_slots;
    uint32_t *first_slot; /* per feature, and one past the last: states from 1 on, then missing */
    row_entry *meaning;   /* per slot */
    bool slot_is_feature; /* every feature has one slot, and it does not mean missing */

    size_t *start;    /* per row, and one past the last */
    uint32_t *slots;  /* per entry, rising within a row */
    uint32_t *counts; /* per entry; NULL unless the family is multinomial */
    size_t start_capacity, slot_capacity, count_capacity;
} sparse_rows;

typedef struct {
    const uint32_t *slots, *counts;
    size_t length;
} sparse_row;

mfgmix_status sparse_rows_create(const schema *features, const bool *may_miss, sparse_rows **rows);
void sparse_rows_free(sparse_rows *rows);

/* Makes row n, which must follow the last, `length` entries long. The caller fills them. */
mfgmix_status sparse_rows_extend(sparse_rows *rows, size_t n, size_t length);
/* Stores row n, which must follow the last. */
mfgmix_status sparse_rows_append(sparse_rows *rows, size_t n, const row_entry *entries,
                                 size_t count);

static inline sparse_row sparse_row_at(const sparse_rows *rows, size_t n) {
    size_t first = rows->start[n];
    return (sparse_row){rows->slots + first, rows->counts ? rows->counts + first : NULL,
                        rows->start[n + 1] - first};
}

/* These serve the functions of the same names in shard.h. */
size_t sparse_rows_entries(const sparse_rows *rows, size_t n, row_entry *entries);
void sparse_rows_states(const sparse_rows *rows, size_t n, state_index *states);
mfgmix_status sparse_rows_keys(const sparse_rows *rows, size_t n_rows, keyed_row *keyed);
mfgmix_status sparse_rows_mark_categories(const sparse_rows *rows, size_t n_rows,
                                          const row_facts *facts, int64_t *seen);

#endif
