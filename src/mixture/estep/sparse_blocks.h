/* Sparse rows, encoded in blocks as the kernel reads them (kernel/sparse.h). */
#ifndef MFGMIX_MIXTURE_ESTEP_SPARSE_BLOCKS_H
#define MFGMIX_MIXTURE_ESTEP_SPARSE_BLOCKS_H

#include "data/shard.h"
#include "kernel/sparse.h"
#include "mixture/estep/log_factorial.h"

typedef struct {
    sparse_block entries;
    /* With counts, per sample: these features' part of log(total! / the product of count!). */
    double *log_coefficient;
} encoded_rows;

typedef struct {
    const shard *rows; /* borrowed */
    slot_tiling tiling;
    log_factorials factorials;
} row_encoder;

/* `repeated` says that encoded rows will be kept for many passes. */
void row_encoder_prepare(const kernel *chosen, const shard *rows, size_t capacity, bool repeated,
                         row_encoder *e);

/* Makes room for `count` rows that have `n_entries` entries in all. Free it even on failure. */
mfgmix_status encoded_rows_create(const row_encoder *e, size_t count, size_t n_entries,
                                  encoded_rows *out);
void encoded_rows_free(encoded_rows *encoded);
/* Encodes the rows whose numbers are listed. */
void encode_rows(const row_encoder *e, const size_t *listed, size_t count, encoded_rows *out);

#endif
