/* The numeric features' part of the scores of some rows. */
#ifndef MFGMIX_MIXTURE_ESTEP_NUMERIC_SCORER_H
#define MFGMIX_MIXTURE_ESTEP_NUMERIC_SCORER_H

#include "data/shard.h"
#include "mixture/estep/log_factorial.h"
#include "mixture/model.h"

typedef struct {
    const kernel *kernel;
    const shard *rows; /* borrowed */
    numeric_block block;
    size_t components; /* of the loaded model */

    double *factor; /* these two are the block's, per feature */
    size_t *presence;
    const double **row_at; /* per sample of a block */
    numeric_term *terms;
    double *base, *scratch;
    log_factorials factorials;
} numeric_scorer;

/* The most rows in a block of these features. */
size_t numeric_block_length(const schema *features);

/* For blocks of up to `length` rows. Each feature's values are divided by its `reach`, or by its
   scale if that is NULL. Likewise, any feature may have gaps unless `has_gaps` tells. Both change
   the last bits of a score. Free it even on failure. */
mfgmix_status numeric_scorer_create(const kernel *chosen, const shard *rows, size_t length,
                                    size_t capacity, const double *reach, const bool *has_gaps,
                                    numeric_scorer *s);
void numeric_scorer_free(numeric_scorer *s);

void numeric_scorer_load(numeric_scorer *s, const model *m);
/* Makes the block of the first `count` rows in s->row_at. */
void numeric_scorer_gather(numeric_scorer *s, size_t count);
/* Adds their log-densities to the scores, all but the part that follows. */
void numeric_scorer_add(numeric_scorer *s, double *scores);
/* The part of a row's log-density that is the same in every class: -log y! for each count. */
double numeric_row_constant(const numeric_scorer *s, const double *numbers);

#endif
