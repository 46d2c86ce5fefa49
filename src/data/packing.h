/* Samples to byte codes and back. Neighbouring small features share a byte, and a feature with
   more values than a byte holds spreads over several. No result depends on the packing. */
#ifndef MFGMIX_DATA_PACKING_H
#define MFGMIX_DATA_PACKING_H

#include "data/schema.h"
#include "kernel/kernel.h"

typedef struct {
    uint32_t feature, column;
    uint16_t first_state;
} digit_origin;

/* Up to eight digits of one column, whose terms are added in one word. */
typedef struct {
    uint32_t first_digit, column;
    uint64_t mask; /* of their bytes */
} digit_run;

/* Neighbouring columns of one digit each, whose terms are copied. */
typedef struct {
    uint32_t first_digit, column, length;
} digit_span;

typedef struct {
    code_layout layout;
    size_t n_features, n_digits;
    digit_origin *origins; /* per digit */

    /* The same facts, laid out for pack_row and unpack_row. */
    bool one_to_one;                 /* digit d is feature d */
    uint16_t *none, *place, *radix;  /* per digit */
    uint16_t *per_place, *per_radix; /* their reciprocals, for divide() */
    digit_span *spans;
    digit_run *runs; /* the first of each column outside the spans, and then all others */
    size_t n_spans, n_first_runs, n_runs;
    uint8_t *terms;      /* scratch, per digit */
    state_index *values; /* likewise */
} packing;

/* `may_miss` says for each feature whether a sample may lack it. A byte takes fewer values when
   `n_rows` is small, since the tables over codes would cost more than the rows. */
mfgmix_status packing_create(const schema *features, const bool *may_miss, size_t n_rows,
                             packing *packed);
void packing_free(packing *packed);

void pack_row(const packing *packed, const state_index *states, uint8_t *codes);
void unpack_row(const packing *packed, const uint8_t *codes, state_index *states);

/* Adds one row to `seen`, which has an entry for each row of a table. */
void count_codes(const packing *packed, const uint8_t *codes, int64_t *seen);
/* Takes each column's commonest code as its usual one. */
void choose_usual_codes(packing *packed, const int64_t *seen);

#endif
