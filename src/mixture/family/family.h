/* A family for the features that are not numeric (those are in numeric_family.h). It owns the
   constraints on pi, the theta that the counts give, and their games. The iteration and the search
   go through this table alone. */
#ifndef MFGMIX_MIXTURE_FAMILY_FAMILY_H
#define MFGMIX_MIXTURE_FAMILY_FAMILY_H

#include "mixture/family/shares.h"
#include "mixture/games.h"

typedef struct {
    /* Refuses rules that do not apply to these features. */
    mfgmix_status (*check_rules)(const schema *features, const game_rules *rules);
    /* Refuses a whole model whose pi is no distribution. */
    mfgmix_status (*check)(const model *m, double slack);

    /* The rest is collective across the grid. */

    /* Scales each distribution in pi to sum to 1. */
    void (*normalise)(model *m);
    /* Adds to component k a distribution that is all on what shard_states() gives for a row. */
    void (*add_row)(model *m, size_t k, const state_index *states);
    /* Takes theta from the counts, where there are any, and returns the square of its change. */
    double (*take_theta)(const kernel *chosen, const int64_t *counts, model *m,
                         theta_scratch scratch);

    /* Makes any state that its games need. */
    mfgmix_status (*prepare_games)(games *all);
    /* Solves this rank's games, once all->inputs has begun. */
    mfgmix_status (*solve_games)(games *all, destination to);
    /* Sets all->sizes and all->offsets to the parts of pi that the ranks down the grid solve, and
       returns the new type in which they are counted. */
    MPI_Datatype (*solved_parts)(games *all, const model *m);
} family;

extern const family CATEGORICAL_FAMILY, MULTINOMIAL_FAMILY;

static inline const family *family_of(const schema *features) {
    static const family *const all[] = {
        [FAMILY_CATEGORICAL] = &CATEGORICAL_FAMILY, [FAMILY_MULTINOMIAL] = &MULTINOMIAL_FAMILY};
    return all[features->family];
}

/* Collective across the grid. Scales alpha and each distribution to sum to 1, and constrains the
 * moments. */
void model_normalise(model *m);
/* Refuses a whole model whose alpha, pi or moments are no distribution. */
mfgmix_status model_check(const model *m);

#endif
