/* One number for each code of each feature: first how often it occurs, and then its state. This
   keeps rows of bytes and of small numbers away from the vocabularies. */
#ifndef MFGMIX_IO_TABLE_CODE_TABLE_H
#define MFGMIX_IO_TABLE_CODE_TABLE_H

#include "io/source/source.h"

/* Starts zeroed, but for n_features. It is laid out as [code][feature], up to the largest code
   seen, so that neighbouring features share the cache lines of their common codes. */
typedef struct {
    size_t n_features, stride, n_codes;
    uint32_t *counts;
    state_index *states;
    /* A feature whose states are its codes from `least` on, in order, needs no look-up. */
    cell_code *least, *span; /* per feature */
    uint32_t *irregular;     /* the others, whose span is all codes */
    size_t n_irregular;
} code_table;

/* Where a code has no state, since the first pass never saw it. */
enum { STATE_UNNOTED = -2 };

mfgmix_status count_code_row(code_table *codes, const cell_code *row);
/* Makes room for the states, all STATE_UNNOTED. */
mfgmix_status begin_code_states(code_table *codes);
/* Once the states are set. */
mfgmix_status end_code_states(code_table *codes);
/* Adds the missing cells to *missing. False, adding none, if a code has no state. */
bool states_of_codes(const code_table *codes, const cell_code *row, state_index *states,
                     size_t *missing);
void code_table_free(code_table *codes);

static inline size_t code_place(const code_table *codes, size_t code, size_t d) {
    return code * codes->stride + d;
}

#endif
