/* For few rows of many features, most of a pass is work on the model: its logarithms, its tables
   and its counts. Each rank then takes a slice of the columns of every pattern, and so a slice of
   that work. The ranks add up the scores, which are exact, and each keeps its own counts. */
#ifndef MFGMIX_MIXTURE_DENSE_COLUMN_SLICE_H
#define MFGMIX_MIXTURE_DENSE_COLUMN_SLICE_H

#include "data/patterns.h"
#include "kernel/kernel.h"
#include "mixture/division.h"

/* It is all zero where the ranks divide the rows instead. */
typedef struct {
    const patterns *data; /* borrowed */
    patterns all;         /* only the count and the weights of every rank's patterns, end to end */
    code_layout layout;   /* of this rank's columns, with categories counted from its first */
    uint8_t *codes;       /* [pattern][column], and room for a tile more */
    size_t first_category;
    int *n_patterns, *first_pattern; /* per rank */
} column_slice;

/* Collective. Makes a slice if that pays. Free it even on failure. */
mfgmix_status column_slice_create(const patterns *data, const division *shares, column_slice *s);
void column_slice_free(column_slice *s);

/* Collective. Brings the weights up to date. */
void column_slice_weigh(column_slice *s);
/* The totals follow this rank's slice in `counts`. Moves them to their own row. */
void column_slice_move_totals(const column_slice *s, size_t components, int64_t *counts);

#endif
