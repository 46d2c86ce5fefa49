/* Scores blocks of sparse rows against a model. */
#ifndef MFGMIX_MIXTURE_SPARSE_SCORER_H
#define MFGMIX_MIXTURE_SPARSE_SCORER_H

#include "data/shard.h"
#include "data/sparse_rows.h"
#include "kernel/sparse.h"
#include "mixture/model.h"

/* Some rows, as the kernel reads them. */
typedef struct {
    sparse_block entries;
    double *log_coefficient; /* per sample; NULL unless the family is multinomial */
} encoded_rows;

typedef struct {
    const kernel *kernel;
    const sparse_kernel *loops;
    const sparse_rows *rows;
    slot_tiling tiling;
    size_t components; /* of the loaded model */
    size_t block;      /* the most samples at a time */
    double *logs;      /* [category][component], for one strip */
    double *table;     /* in panels: what listing each slot adds to a score */
    double *base;      /* per component: the score of a row that lists nothing */
    double *scores;    /* in panels, for one block; the kernel turns them into responsibilities */
    double *scratch;   /* RESPOND_SAMPLES rows of scores, transposed */
} sparse_scorer;

/* `repeated` says that encoded rows will be kept for many passes. */
mfgmix_status sparse_scorer_create(const kernel *chosen, const shard *rows, size_t capacity,
                                   bool repeated, sparse_scorer *s);
void sparse_scorer_free(sparse_scorer *s);

/* Makes room for `count` rows, at most s->block, that have `n_entries` entries in all. */
mfgmix_status encoded_rows_create(const sparse_scorer *s, size_t count, size_t n_entries,
                                  encoded_rows *out);
void encoded_rows_free(encoded_rows *encoded);
/* Encodes the rows whose numbers are listed. */
void encode_rows(const sparse_scorer *s, const size_t *listed, size_t count, encoded_rows *out);

void sparse_scorer_load(sparse_scorer *s, const model *m);
/* Leaves the rows' scores in s->scores. */
void sparse_scorer_score(sparse_scorer *s, const encoded_rows *encoded);

#endif
