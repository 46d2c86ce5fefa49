/* An engine's patterns as a matrix, with a row for each pattern and a column for each category. The
   searches that are not EM multiply by it and by its transpose, with the E-step's own two products
   (estep/storage.h) and on the same grid. Both are exact, so neither depends on the grid.

   The ranks across the grid have the same patterns. Each gets the whole scores of a part of them,
   its `own`, and does whatever is done row by row for those. */
#ifndef MFGMIX_MIXTURE_DATA_MATRIX_H
#define MFGMIX_MIXTURE_DATA_MATRIX_H

#include "mixture/engine.h"

/* Starts zeroed, and must not be moved. */
typedef struct {
    const patterns *data; /* these three are borrowed */
    storage *rows;
    timing *clock;
    storage spare;     /* where the E-step has none to lend */
    communicator grid; /* all ranks, over which sums of `own` patterns are taken */
    range own;

    /* Per pattern: its weight as a whole number, of which a typical pattern has `step`. */
    int64_t *amount, step, total_amount;

    size_t columns;       /* of the table, the scores and the sums; the caller sets it */
    double quantum;       /* of the table's values */
    double *table;        /* [category][column]; the caller fills it */
    double *scores;       /* [pattern][column], and once they are joined [own pattern][column] */
    void *panels;         /* one block's scores or contributions */
    int *sizes, *offsets; /* per rank across the grid */
} data_matrix;

/* For as many columns as the engine has room for components, and for its present weights. The
   engine may iterate between any two calls. Collective; free it even on failure. */
mfgmix_status data_matrix_create(engine *e, data_matrix *x);
void data_matrix_free(data_matrix *x);

/* Rounds to a value that the table can hold. */
static inline double on_table_grid(const data_matrix *x, double value) {
    return value + ROUNDER * x->quantum - ROUNDER * x->quantum;
}

/* Sets each pattern's scores to the sum of the table over its categories in this rank's features.
   With `only`, which names a column for each pattern, it leaves the other scores as they are. */
void data_matrix_multiply(data_matrix *x, const uint32_t *only);
/* Likewise, with a model's logarithms for the table and its components for the columns. */
void data_matrix_score(data_matrix *x, const model *m);

/* All that follows is collective. */

/* Adds up the scores across the grid. */
void data_matrix_join(data_matrix *x);
/* Completes an array with `bytes` for each pattern, of which every rank has filled its own part. */
void data_matrix_share(data_matrix *x, void *array, size_t bytes);

/* The sums over all patterns of values[pattern][column], as [category][column] and then in all.
   They last until the engine or the matrix takes other sums. */
const int64_t *data_matrix_sum(data_matrix *x, const int64_t *values);
/* Likewise, where each pattern has its amount in the one column that is named for it. */
const int64_t *data_matrix_count(data_matrix *x, const uint32_t *column);

#endif
