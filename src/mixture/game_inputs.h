/* What the rules make of a model's theta and alpha: the data of the games of one feature, for all
   components at once. Or those of one game whose states are all the features. */
#ifndef MFGMIX_MIXTURE_GAME_INPUTS_H
#define MFGMIX_MIXTURE_GAME_INPUTS_H

#include "base/exact.h"
#include "game/rules.h"
#include "mixture/model.h"

typedef struct {
    const model *model;
    game_rules rules;
    double *epsilon; /* per component */

    size_t first_category, n_states;
    const double *seen; /* [state][component], or one component's column: the theta that F sees */
    size_t stride;      /* from one of its states to the next */
    /* If `is_relative`, entering a state costs its toll. `reference` is the distribution that the
       entropy is then relative to, in a component of average activity. */
    bool is_relative;
    double *surprise, *reference;
    double *activity; /* per component: relative_entropy times the logarithm of its activity */

    double *overall, *mixed, *scratch;
    exact_total *sums; /* per component, and one more */
    double *halo; /* in a block of an image: its theta, and that of a row of pixels each side */
    size_t halo_first; /* the pixel that this starts with */
} game_inputs;

static inline const double *theta_seen(const game_inputs *in, size_t component) {
    return in->seen + (in->stride > 1 ? component : 0);
}

/* Needs `is_relative`. A component's activity scales the reference of rare states. */
static inline double toll_of(const game_inputs *in, size_t state, size_t component) {
    double rest = 1 - in->overall[state];
    return in->epsilon[component] * (in->surprise[state] - rest * rest * in->activity[component]);
}

/* Free them even on failure. */
mfgmix_status game_inputs_create(const schema *features, size_t capacity, game_inputs *in);
void game_inputs_free(game_inputs *in);

/* Collective across the grid. Borrows the model. */
void game_inputs_begin(game_inputs *in, const game_rules *rules, const model *m);
/* Collective across the grid; needs `is_relative`. Finds how much of rare states each component
   holds, against the average. Components of sparse data differ most in this, as long and short
   documents do. Without this call all have the average. */
void game_inputs_take_activity(game_inputs *in);
void game_inputs_take(game_inputs *in, size_t feature);
/* Collective across the grid. For games over all features: the caller will put each component's
   theta in `column` in turn. */
void game_inputs_take_all(game_inputs *in, const double *column);

#endif
