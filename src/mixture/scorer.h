/* Scores blocks of packed samples against a model. */
#ifndef MFGMIX_MIXTURE_SCORER_H
#define MFGMIX_MIXTURE_SCORER_H

#include "data/shard.h"
#include "mixture/model.h"

typedef struct {
    const kernel *kernel;
    const code_layout *layout;
    size_t components; /* of the loaded model */
    size_t block;      /* the most samples at a time */
    double *logs, *table, *scores, *scratch;
} scorer;

mfgmix_status scorer_create(const kernel *chosen, const packing *plan, size_t capacity,
                            size_t n_samples, scorer *s);
void scorer_free(scorer *s);
void scorer_load(scorer *s, const model *m);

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
