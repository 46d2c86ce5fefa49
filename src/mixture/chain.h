/* A model's Markov chain over classes, ready to give the transitions of any person and wave. */
#ifndef MFGMIX_MIXTURE_CHAIN_H
#define MFGMIX_MIXTURE_CHAIN_H

#include "data/person.h"
#include "mixture/prior.h"

typedef struct {
    const schema *features; /* borrowed */
    size_t components;
    double *shares;       /* [origin][component]; none is quite 0 */
    double *coefficients; /* with covariates: [origin][term][component], on the sparse terms */
} chain;

/* Free it even on failure. */
mfgmix_status chain_create(const schema *features, size_t capacity, chain *c);
void chain_free(chain *c);
/* `scratch` holds the model's coefficients, if it has covariates. */
void chain_load(chain *c, const model *m, double *scratch);
/* From coefficients that are laid out as standard_coefficients() gives them. */
void chain_set_coefficients(chain *c, const double *standard);
/* Creates and loads it. */
mfgmix_status chain_of_model(const model *m, chain *c);

/* Writes a row of probabilities, `stride` apart, for each origin of a stage, with the covariates of
   the row `source`. With NO_ROW there, they are the origins' shares. */
void chain_transitions(const chain *c, size_t stage, const shard *rows, size_t source,
                       size_t stride, double *out);

#endif
