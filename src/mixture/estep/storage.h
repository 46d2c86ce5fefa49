/* The two products that an E-step is made of, whatever the storage of the rows: the rows times a
   table of logarithms, which gives their scores, and the sums of their contributions by category.

   Both are exact. A score is a sum of terms on a grid, and a contribution is an integer, so neither
   depends on the order of its terms. Nothing here is collective unless it says so. */
#ifndef MFGMIX_MIXTURE_ESTEP_STORAGE_H
#define MFGMIX_MIXTURE_ESTEP_STORAGE_H

#include <math.h>

#include "data/patterns.h"
#include "kernel/kernel.h"
#include "mixture/model.h"

/* One rank's sums, to be added to those of the others. There is room for two values more. */
typedef struct {
    int64_t *values;
    size_t count;
} local_sums;

typedef struct storage storage;

/* Scores and contributions lie in panels (kernel.h), over a block's rows padded to PANEL. */
typedef struct {
    /* The number of rows that are best scored together, in many passes or in one. */
    size_t (*block_length)(const shard *rows, size_t capacity, bool repeated);
    mfgmix_status (*create)(storage *s);
    void (*free)(storage *s);
    /* Makes the table of a model. In the first block of features, a score includes log alpha. */
    void (*load)(storage *s, const model *m);
    /* Or makes it from any values, as [category][column]: a score is then the sum of those of the
       row's categories, each times its count. They must be multiples of table_quantum(), and at
       most LARGEST_TABLE_VALUE in size. Rows without categories lack this. */
    void (*load_table)(storage *s, size_t columns, const double *values);

    /* Without patterns: scores the shard's rows in one block. */
    void (*score_rows)(storage *s, range rows, double *scores);

    /* With patterns, the scores of a block follow from the loaded table. The sums are taken by
       begin_sums, then add for each block, and then sums. Adding destroys the contributions. */
    void (*score)(storage *s, size_t block, double *scores);
    void (*begin_sums)(storage *s, size_t components);
    void (*add)(storage *s, size_t block, void *contributions);
    local_sums (*sums)(storage *s);
    /* From the sums of all ranks: [category][component], and then the components' totals. */
    const int64_t *(*counts)(storage *s);

    /* These two are optional. The first keeps each model's logarithms from now on. The second is
       collective across the grid, and sums the counts times those logarithms, alpha included. */
    mfgmix_status (*keep_logarithms)(storage *s);
    double (*weigh_logarithms)(const storage *s, const model *m);
} storage_methods;

struct storage {
    const storage_methods *methods;
    const kernel *kernel;
    const shard *rows;    /* borrowed */
    const patterns *data; /* likewise, or NULL */
    size_t capacity;      /* the most components */
    size_t block;         /* the rows in each block but the last; a multiple of PANEL */
    size_t n_sums; /* how many have been begun, which shows whether another user came between */
    void *state;
};

extern const storage_methods PACKED_STORAGE, SPARSE_STORAGE, BARE_STORAGE;

static inline const storage_methods *storage_of(const shard *rows) {
    if (rows->features->n_categories == 0)
        return &BARE_STORAGE;
    return rows->sparse ? &SPARSE_STORAGE : &PACKED_STORAGE;
}

/* Collective across the grid, whose ranks get the same blocks. `data` are the shard's patterns, or
   NULL. It must not be moved. Free it even on failure. */
mfgmix_status storage_create(const kernel *chosen, const shard *rows, const patterns *data,
                             size_t capacity, storage *s);
void storage_free(storage *s);

/* The patterns of a block. There are none past the last block. */
static inline range storage_block(const storage *s, size_t block) {
    return overlap((range){block * s->block, s->block}, (range){0, s->data->count});
}

/* The step of the finest grid on which the lowest possible score of a row of states is a double. */
static inline double score_quantum(const schema *features) {
    double largest = -log(PROBABILITY_FLOOR) * (double)(whole_schema(features)->n_features + 1);
    return ldexp(1, ilogb(fmax(largest, 128)) - 52);
}

#define LARGEST_TABLE_VALUE 23.0 /* no more than -log(PROBABILITY_FLOOR) */

/* The same for rows of counts too, whose scores grow with their totals. */
static inline double table_quantum(const patterns *data) {
    return fmax(score_quantum(data->rows->features), ldexp(1, ilogb(data->largest_total + 1) - 44));
}

#endif
