/* Seeded data sets, held whole on every rank, and a plain implementation of the iteration. */
#ifndef MFGMIX_TESTS_PROBLEM_H
#define MFGMIX_TESTS_PROBLEM_H

#include "data/shard.h"
#include "harness.h"
#include "mixture/engine.h"
#include "options/settings.h"

typedef struct {
    size_t n_rows, n_features;
    size_t state_counts[6]; /* repeated over the features, up to the first 0 */
    double missing;         /* the chance for each cell */
    bool weighted;
    uint64_t seed;
} problem_shape;

typedef struct {
    problem_shape shape;
    schema features;
    state_index *states;
    double *weights;
} problem;

/* Rows from three overlapping groups, with state 0 the commonest. */
void problem_create(problem_shape shape, problem *p);
void problem_free(problem *p);
/* This rank's part of the rows. */
void problem_shard(const problem *p, communicator ranks, shard *rows);

void random_model(const schema *features, size_t components, uint64_t seed, model *m);
/* From keys and values in turn, ending with NULL. */
settings settings_from(const char *const *words);

/* An engine for all the features. Its clock is shared with every other. */
void start_engine_on(const kernel *chosen, const shard *rows, const game_rules *rules,
                     size_t capacity, engine *e);

/* Returns the row's log-likelihood. */
double plain_responsibilities(const model *m, const state_index *states, double *gamma);
/* One iteration in plain double precision, a row and a game at a time. Returns the log-likelihood
   of the model as it was. */
double plain_iteration(const problem *p, double epsilon, model *m);

#endif
