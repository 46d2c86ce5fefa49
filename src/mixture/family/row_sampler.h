/* Draws rows from a model of either family, as entries. */
#ifndef MFGMIX_MIXTURE_FAMILY_ROW_SAMPLER_H
#define MFGMIX_MIXTURE_FAMILY_ROW_SAMPLER_H

#include "data/shard.h"
#include "mixture/model.h"

typedef struct {
    const model *model; /* borrowed */
    row_entry *entries; /* the latest row */
    size_t n_entries;
    double *numbers; /* likewise */

    state_index *states; /* categorical */
    double *cumulative;  /* multinomial: [component][feature] */
    int32_t *counts;     /* multinomial: per feature, and 0 between draws */
} row_sampler;

/* Free it even on failure. */
mfgmix_status row_sampler_create(const model *m, row_sampler *s);
void row_sampler_free(row_sampler *s);

/* Draws the row numbered `row` and returns its component, which is that of model_draw(). `total`
   is the sum of a multinomial row's counts. */
size_t row_sampler_draw(row_sampler *s, random_stream stream, uint64_t row, int64_t total);
/* Likewise, with the total or the missing cells of row n of `rows`. */
size_t row_sampler_draw_like(row_sampler *s, random_stream stream, uint64_t row, const shard *rows,
                             size_t n);

#endif
