/* Rows that screening could not settle. They wait for those of later blocks and are then scored in
   full, so that the table is read less often. */
#ifndef MFGMIX_MIXTURE_ESTEP_ROW_BATCH_H
#define MFGMIX_MIXTURE_ESTEP_ROW_BATCH_H

#include "kernel/screen.h"
#include "mixture/estep/packed.h"

/* A block, with the standings and leads of its patterns as in kernel/screen.h. */
typedef struct {
    pattern_block patterns;
    uint16_t *standing, *leads;
} screened_block;

typedef struct {
    packed_storage *from; /* these two are borrowed */
    const patterns *data;
    size_t n_passes; /* the owner counts them */

    size_t count, room;
    pattern_place *places;
    const uint8_t **rows;
    uint16_t **leads, **standings;
    double *weight, *scores, *transposed;

    size_t n_renewed;
    uint16_t *renewed; /* the rows that get new leads and standings */
    uint16_t *scratch;
} row_batch;

/* Free it even on failure. */
mfgmix_status row_batch_create(const storage *rows, row_batch *b);
void row_batch_free(row_batch *b);

/* Takes the listed patterns of a block, which must have weight. */
void row_batch_add(row_batch *b, const screened_block *block, const uint16_t *listed, size_t count,
                   fixed_sum *entropy);
/* Scores the rows that wait, and gives their contributions to the histogram. */
void row_batch_flush(row_batch *b, fixed_sum *entropy);

#endif
