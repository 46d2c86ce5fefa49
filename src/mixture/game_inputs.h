/* What the rules make of a model's theta and alpha: the data of the games of one feature, for all
   components at once. The multinomial family counts as one feature that has all the categories. */
#ifndef MFGMIX_MIXTURE_GAME_INPUTS_H
#define MFGMIX_MIXTURE_GAME_INPUTS_H

#include "game/rules.h"
#include "mixture/model.h"

typedef struct {
    const model *model;
    game_rules rules;
    double *epsilon; /* per component */

    size_t first_category, n_states;
    const double *seen; /* [state][component]: the theta that F sees */
    /* If `is_relative`, entering a state costs its toll. `reference` is the distribution that the
       entropy is then relative to, in a component of average activity. */
    bool is_relative;
    double *surprise, *reference;
    double *activity; /* per component: relative_entropy times the logarithm of its activity */

    double *overall, *mixed, *scratch;
    size_t capacity; /* components */
} game_inputs;

/* Needs `is_relative`. A component's activity scales the reference of rare states. */
static inline double toll_of(const game_inputs *in, size_t state, size_t component) {
    double rest = 1 - in->overall[state];
    return in->epsilon[component] * (in->surprise[state] - rest * rest * in->activity[component]);
}

/* Starts from zeroed inputs, or from earlier ones for the same features. Borrows the model. */
mfgmix_status game_inputs_begin(game_inputs *in, const game_rules *rules, const model *m);
void game_inputs_take(game_inputs *in, size_t feature);
void game_inputs_free(game_inputs *in);

#endif
