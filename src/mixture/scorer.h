/* Scores blocks of packed samples against a model. */
#ifndef MFGMIX_MIXTURE_SCORER_H
#define MFGMIX_MIXTURE_SCORER_H

#include "base/crew.h"
#include "data/shard.h"
#include "mixture/model.h"

typedef struct {
    const kernel *kernel;
    const code_layout *layout;
    size_t components; /* of the loaded model */
    size_t block;      /* the most samples at a time */
    double *logs, *table, *base, *scores, *scratch;
    team builders; /* of size 0, unless any of these ranks shares its table */
    crew crew;
} scorer;

mfgmix_status scorer_create(const kernel *chosen, const packing *plan, size_t capacity,
                            size_t n_samples, scorer *s);
void scorer_free(scorer *s);
/* Collective. If the table is large, lets each crew keep one and build it together. */
void scorer_share(scorer *s, team ranks, size_t capacity);

/* After scorer_share this is collective, and every rank must have finished with the last model. */
void scorer_load(scorer *s, const model *m);
/* Leaves the block's scores in s->scores. */
void scorer_score(scorer *s, code_block block);

/* The responsibilities and log-likelihoods of a shard's rows under one model. */
typedef struct {
    scorer scorer;
    const shard *rows;
    uint16_t *words;
    range ready; /* the rows that the buffers hold */
    double *log_likelihood, *responsibility;
} posterior;

mfgmix_status posterior_create(const kernel *chosen, const shard *rows, const model *m,
                               posterior *p);
void posterior_free(posterior *p);
/* Row n's responsibilities, valid until the next call. Fastest in rising order of n. */
const double *posterior_row(posterior *p, size_t n, double *log_likelihood);

#endif
