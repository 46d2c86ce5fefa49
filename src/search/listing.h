/* An engine's patterns as lists of slots (see data/sparse_rows.h), with the two products that the
   searches on single rows need: sums of the rows' values by slot, and sums of a table over a row.

   Sums by slot are integers, and a sum over a row is taken in the order of its slots, so neither
   depends on the ranks. */
#ifndef MFGMIX_SEARCH_LISTING_H
#define MFGMIX_SEARCH_LISTING_H

#include "data/patterns.h"
#include "data/sparse_rows.h"

typedef struct {
    const patterns *data; /* borrowed */
    const sparse_rows *lists;
    sparse_rows *decoded; /* with the packed storage: the first n_decoded patterns, and one more */
    size_t n_decoded;
    row_entry *entries; /* scratch for one row */

    /* Weights as whole numbers, of which a typical pattern has `step`. It is 0 without weight. */
    int64_t *amount, step, total_amount;

    size_t columns, padded;
    /* [slot][column], then the row of the totals, then that of the totals times the rows' counts */
    uint64_t *own_sums;
    int64_t *sums; /* over all ranks, after listing_reduce */
    /* Each row is [2][padded]. A slot has one for each count from 1 to its depth. Then comes one
       that every pattern adds, and one of zeros. */
    float *table;
    uint32_t *first_row; /* per slot and those two */
    float *scores;       /* [row of a block][padded] */
} listing;

/* Rows that are scored together, so that a part of the table serves many while it is in the cache.
 */
enum { BLOCK_ROWS = 256 };
typedef struct {
    size_t count;
    size_t pattern[BLOCK_ROWS];
    sparse_row row[BLOCK_ROWS];
    size_t column[BLOCK_ROWS]; /* of the table's second half; the caller sets it */
    float lone[BLOCK_ROWS];    /* the sum of that column */
} row_block;

/* Collective. For up to `capacity` columns. Free it even on failure. */
mfgmix_status listing_create(const patterns *data, size_t capacity, listing *l);
void listing_free(listing *l);

/* Valid until the next call. */
sparse_row listing_row(listing *l, size_t n);

/* Sets the sums of that many columns to 0. */
void listing_clear(listing *l, size_t columns);
/* These add a row's counts to the sums: times `amount` in one column, or times a value in each. */
void listing_add(listing *l, sparse_row row, size_t column, int64_t amount);
void listing_add_all(listing *l, sparse_row row, const int64_t *values);
/* Collective. */
void listing_reduce(listing *l);

static inline const int64_t *sums_of_slot(const listing *l, size_t slot) {
    return l->sums + slot * l->columns;
}

static inline const int64_t *total_sums(const listing *l) {
    return sums_of_slot(l, l->lists->n_slots);
}

static inline const int64_t *count_sums(const listing *l) {
    return total_sums(l) + l->columns;
}

static inline float *table_of_slot(const listing *l, size_t slot) {
    return l->table + (size_t)l->first_row[slot] * 2 * l->padded;
}

static inline uint32_t depth_of_slot(const listing *l, size_t slot) {
    return l->first_row[slot + 1] - l->first_row[slot];
}

/* In the categorical family, for each column: the sums of the rows that have state 0 of feature d,
   which no slot lists, and of those that have any state of it. */
void listing_unlisted_sums(const listing *l, size_t d, int64_t *zero, int64_t *any);

/* Fills a block with patterns from *next on, and moves that past them. It takes those with weight
   whose keyed number is below `share`. False if there was none. */
bool listing_next_block(listing *l, size_t *next, double share, uint64_t salt, row_block *block);
/* Sums the table's first half over each row into l->scores, and one column of its second half. An
   entry takes its slot's first row times its count or, with `by_depth`, the row for its count if
   there is one. */
void listing_score(listing *l, bool by_depth, row_block *block);

#endif
