/* The games of a model of any family. `ranks` are the grid on which it lies. */
#ifndef MFGMIX_MIXTURE_MODEL_GAMES_H
#define MFGMIX_MIXTURE_MODEL_GAMES_H

#include "mixture/family/family.h"

/* Collective. For up to `capacity` components. Free them even on failure. */
mfgmix_status model_games_create(communicator ranks, const kernel *chosen, const schema *features,
                                 const game_rules *rules, size_t capacity, games *all);

/* Collective across the grid. Solves the games that fall to this rank, at the model's theta. */
mfgmix_status solve_own_games(games *all, double epsilon, destination to);

/* Collective. Free the equilibrium even on failure. */
mfgmix_status find_equilibrium(communicator ranks, const kernel *chosen, const game_rules *rules,
                               const model *m, equilibrium *out);

#endif
