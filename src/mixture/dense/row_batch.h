/* Rows that screening could not settle. They wait for those of later blocks and are then scored in
   full, so that the table is read less often. */
#ifndef MFGMIX_MIXTURE_DENSE_ROW_BATCH_H
#define MFGMIX_MIXTURE_DENSE_ROW_BATCH_H

#include "kernel/screen.h"
#include "mixture/dense/histogram.h"
#include "mixture/dense/scorer.h"

typedef struct {
    const scorer *scorer; /* these two are borrowed */
    histogram *histogram;
    const patterns *data; /* of this pass, and borrowed too */
    size_t n_passes;
    double row_seconds; /* what a row of the last batch cost, with what it left to the histogram */

    size_t count, room;
    bool by_contenders; /* the rows' leads are fresh from the cheap scoring */
    pattern_place *places;
    const uint8_t **rows;
    uint16_t **leads, **standings;
    double *weight, *scores;

    size_t n_renewed;
    uint16_t *renewed; /* the rows that get new leads and standings */
    uint16_t *scratch;
    lone_pair *pairs; /* these two are for score_contenders */
    double *best;
} row_batch;

mfgmix_status row_batch_create(const scorer *s, histogram *h, size_t capacity, row_batch *b);
void row_batch_free(row_batch *b);

void row_batch_open(row_batch *b, const patterns *data);
/* Takes the listed patterns of a block, which must have weight. */
void row_batch_add(row_batch *b, const pattern_block *block, const uint16_t *listed, size_t count,
                   bool by_contenders, fixed_sum *entropy);
/* Scores the rows that wait, and gives their contributions to the histogram. */
void row_batch_flush(row_batch *b, fixed_sum *entropy);

/* About how long the rows that wait will take. */
static inline double row_batch_debt(const row_batch *b) {
    return (double)b->count * b->row_seconds;
}

#endif
