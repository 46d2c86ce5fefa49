/* Scores blocks of packed samples against a model. */
#ifndef MFGMIX_MIXTURE_DENSE_SCORER_H
#define MFGMIX_MIXTURE_DENSE_SCORER_H

#include "base/shm_group.h"
#include "data/packed_rows.h"
#include "data/shard.h"
#include "mixture/model.h"

typedef struct {
    const kernel *kernel;
    const code_layout *layout;
    size_t first_category; /* of the model, where the layout covers only a slice of it */
    size_t components;     /* of the loaded model */
    double quantum;        /* to which its logarithms are rounded */
    size_t block;          /* the most samples at a time */
    double *logs;          /* [category][component], for one strip */
    double *kept;          /* for all of this rank's columns, as in kernel.h; or NULL */
    double
        *table;   /* in panels: each code's log-probability, less that of its column's usual code */
    double *base; /* per component: the score of a row of usual codes; then the drift */
    double *scores;  /* in panels, for one block; the kernel turns them into responsibilities */
    double *scratch; /* RESPOND_SAMPLES rows of scores, transposed */
    communicator builders; /* of size 0, unless any of these ranks shares its table */
    shm_group node;
    range own_columns; /* those whose part of the table this rank builds */
} scorer;

mfgmix_status scorer_create(const kernel *chosen, const code_layout *layout, size_t capacity,
                            size_t n_samples, scorer *s);
void scorer_free(scorer *s);
/* Collective. If the table is large, lets each shared-memory group keep one and build it together.
 */
void scorer_share(scorer *s, communicator ranks, size_t capacity);
/* After any scorer_share. Keeps each model's logarithms, which gives the drift of the next. */
mfgmix_status scorer_keep_logarithms(scorer *s, size_t capacity);
/* Those of some rows of the loaded model, or NULL unless they are all kept. */
const double *scorer_logarithms(const scorer *s, range rows);

/* Loads a model into the table's part for this rank's columns. After scorer_share, every rank must
   have finished with the last model, and scorer_join must follow. */
void scorer_tabulate(scorer *s, const model *m);
/* Collective. Waits for the whole table, and completes the sums over columns. */
void scorer_join(scorer *s);
/* Leaves the block's scores in s->scores. */
void scorer_score(scorer *s, code_block block);

#endif
