/* The paper's iteration, on a grid of ranks (data/grid.h). Every call but engine_free is collective
   over the grid, and takes models of the engine's features. */
#ifndef MFGMIX_MIXTURE_ENGINE_H
#define MFGMIX_MIXTURE_ENGINE_H

#include "mixture/estep/estep.h"
#include "mixture/model_games.h"

/* Starts zeroed, and must not be moved. */
typedef struct {
    patterns *data; /* `own`, or borrowed */
    patterns own;
    shard cell; /* with several blocks of features: the rows of `own` */

    const kernel *kernel;
    class_prior prior;
    estep estep;
    theta_scratch scratch;
    games games;
    timing *clock; /* borrowed */
} engine;

typedef struct {
    const kernel *kernel;
    const game_rules *rules;
    size_t capacity; /* the most components */
    timing *clock;
} engine_options;

/* For patterns with whole rows, which it borrows, and this rank's `features`: the same as theirs,
   or a block. Free it even on failure. */
mfgmix_status engine_create(patterns *data, const schema *features, engine_options options,
                            engine *e);
/* Likewise, for all the features of a shard, of which it takes its own patterns. */
mfgmix_status engine_of_rows(const shard *rows, engine_options options, engine *e);
/* Likewise, for an engine that has nothing but `own`. */
mfgmix_status engine_of_own_patterns(engine_options options, engine *e);
void engine_free(engine *e);

static inline communicator engine_ranks(const engine *e) {
    return whole_shard(e->data->rows)->ranks;
}

/* One iteration. `log_likelihood` belongs to the model as it was before, and `residual` is the norm
   of the change in theta and in any slopes and moments. */
mfgmix_status engine_iterate(engine *e, double epsilon, model *m, double *log_likelihood,
                             double *residual);
/* Only its E-step, which leaves the model as it is. */
double engine_log_likelihood(engine *e, const model *m);
/* Only its games, which take pi from the model's theta. */
mfgmix_status play_games(games *all, double epsilon, model *m, timing *clock);

#endif
