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
    /* If `is_relative`, entering state j costs epsilon times surprise[j], which takes the entropy
       relative to the distribution `reference`. */
    bool is_relative;
    double *surprise, *reference;

    double *overall, *mixed, *scratch;
    size_t capacity; /* components */
} game_inputs;

/* Starts from zeroed inputs, or from earlier ones for the same features. Borrows the model. */
mfgmix_status game_inputs_begin(game_inputs *in, const game_rules *rules, const model *m);
void game_inputs_take(game_inputs *in, size_t feature);
void game_inputs_free(game_inputs *in);

#endif
