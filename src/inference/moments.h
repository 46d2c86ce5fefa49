/* Exact sums of a row's numbers over the rows that have a category, or a pair of categories.

   The derivatives of a mixture by its probabilities are such sums, since a row's score is zero at
   every category that it lacks. A row is added only at the categories that differ from their
   feature's usual one, and the usual ones are found by subtraction, which integers make exact. */
#ifndef MFGMIX_INFERENCE_MOMENTS_H
#define MFGMIX_INFERENCE_MOMENTS_H

#include "base/communicator.h"
#include "data/schema.h"

/* Code 0 is every row, and code c + 1 is category c. Until the sums are finished, the code of a
   usual category stands for a missing cell. */
typedef struct {
    const schema *features; /* borrowed */
    size_t n_codes, pair_lanes, term_lanes, single_lanes, total_lanes;
    state_index *usual; /* per feature; any choice gives the same sums */
    size_t *listed;     /* the codes of one row */
    int64_t *row;       /* what one row adds: its pair lanes, and those of each term that it has */
    int64_t *pair;      /* [code][code][lane] */
    int64_t *single;    /* [code][term][lane] */
    int64_t *total;     /* over all rows; the caller adds to these */
} moments;

/* Free it even on failure. */
mfgmix_status moments_create(const schema *features, size_t pair_lanes, size_t n_terms,
                             size_t term_lanes, size_t total_lanes, moments *m);
void moments_free(moments *m);

void moments_clear(moments *m);
/* Adds m->row for a row with these states and terms. */
void moments_add(moments *m, const state_index *states, const row_terms *terms);
/* Collective. */
void moments_finish(communicator ranks, moments *m);

static inline void add_lanes(size_t count, const int64_t *restrict from, int64_t *restrict to) {
    for (size_t i = 0; i < count; i++)
        to[i] += from[i];
}

static inline int64_t *pair_sums(const moments *m, size_t code, size_t other) {
    return m->pair + (code * m->n_codes + other) * m->pair_lanes;
}

#endif
