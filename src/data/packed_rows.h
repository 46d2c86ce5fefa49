/* Rows stored as byte codes: the storage that the dense kernel reads. */
#ifndef MFGMIX_DATA_PACKED_ROWS_H
#define MFGMIX_DATA_PACKED_ROWS_H

#include "base/communicator.h"
#include "data/packing.h"
#include "data/row.h"

typedef struct packed_rows {
    packing packing; /* the same on every rank that has these features */
    uint8_t *codes;  /* [row][column], and room to read a tile past the end */
    size_t capacity; /* in rows */
} packed_rows;

/* `expected_rows` is about the number on one rank. */
mfgmix_status packed_rows_create(const schema *features, const bool *may_miss, size_t expected_rows,
                                 packed_rows **rows);
void packed_rows_free(packed_rows *rows);

/* Room for row n, which must follow the last; or NULL on failure. */
uint8_t *packed_rows_extend(packed_rows *rows, size_t n, mfgmix_status *status);
/* Likewise, and stores it. */
mfgmix_status packed_rows_append(packed_rows *rows, size_t n, const state_index *states);
/* Collective. Chooses each column's usual code from every `stride`-th row. */
mfgmix_status packed_rows_finish(communicator ranks, packed_rows *rows, size_t n_rows,
                                 size_t stride);

static inline const uint8_t *packed_row(const packed_rows *rows, size_t n) {
    return rows->codes + n * rows->packing.layout.n_columns;
}

/* These two serve the functions of the same names in shard.h. */
mfgmix_status packed_rows_keys(const packed_rows *rows, size_t n_rows, keyed_row *keyed);
mfgmix_status packed_rows_mark_categories(const packed_rows *rows, size_t n_rows,
                                          const row_facts *facts, int64_t *seen);

#endif
