/* An engine's patterns as lists of slots (see data/sparse_rows.h), with the two products that the
   searches on single rows need: sums of the rows' values by slot, and sums of a table over a row.

   Both are sums of integers, so neither depends on the grid. */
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

    size_t all_slots; /* of all blocks */
    double longest;   /* the most rows of the table, each times its count, that a whole row adds */

    size_t columns, padded;
    /* [slot][column], then the row of the totals, then that of the totals times the rows' counts */
    uint64_t *own_sums;
    int64_t *sums;   /* over the ranks down the grid, after listing_reduce */
    int64_t *counts; /* per column: the last of those rows, over all blocks */

    /* Each row of the table is [2][padded], in steps of 1 / coarse. A slot has one for each count
       from 1 to its depth, and a row of zeros comes last. */
    int32_t *table;
    uint32_t *first_row; /* per slot, and one past the last */
    int64_t *base;       /* [2][columns]: what every pattern adds, in steps of 1 / fine */
    double coarse, fine;
    bool by_depth;
    int32_t *short_sums; /* [row of a block][padded] */
    double *long_sums;   /* per column, for one row */
    int64_t *scores;     /* [row of a block][columns], in steps of 1 / fine */
} listing;

/* Rows that are scored together, so that a part of the table serves many while it is in the cache.
 */
enum { BLOCK_ROWS = 256 };
#define NO_COLUMN SIZE_MAX
typedef struct {
    size_t count;
    size_t pattern[BLOCK_ROWS];
    sparse_row row[BLOCK_ROWS];
    size_t
        column[BLOCK_ROWS]; /* that is taken from the table's second half; the caller may set it */
} row_block;

/* Collective. For up to `capacity` columns. Free it even on failure. */
mfgmix_status listing_create(const patterns *data, size_t capacity, listing *l);
void listing_free(listing *l);

/* For estimates of memory: the values for each column, and the bytes of the lists of all rows,
   of which one rank holds at most `most`. */
double listing_values(const shard *rows);
double listing_bytes(const patterns *data, double *most);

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

static inline int32_t *table_of_slot(const listing *l, size_t slot) {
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

/* Begins a table whose values are at most `bound` for each count, and sets its base to 0. With
   `by_depth` an entry takes the row for its count, if there is one; otherwise it takes its slot's
   first row times its count. */
void listing_begin_table(listing *l, double bound, bool by_depth);

/* Both round to the nearest step. */
static inline int32_t in_coarse_steps(const listing *l, double value) {
    return (int32_t)(value * l->coarse + 0x1.8p52 - 0x1.8p52);
}

static inline int64_t in_fine_steps(const listing *l, double value) {
    return (int64_t)(value * l->fine + copysign(0.5, value));
}

/* Sums the base and the table over this rank's part of each row, into l->scores. */
void listing_score(listing *l, const row_block *block);
/* Collective across the grid. Makes those the sums over the whole rows. */
void listing_join(listing *l, const row_block *block);

#endif
