/* Solving one game, stationary or over a finite horizon. */
#ifndef MFGMIX_GAME_SOLVE_H
#define MFGMIX_GAME_SOLVE_H

#include "game/game.h"

/* Solves the stationary system for a distribution theta. */
mfgmix_status game_solve(game *g, size_t n_states, const double *theta);

/* A game over a finite number of steps. */
typedef struct {
    size_t horizon;
    const double *initial;       /* NULL for uniform */
    const double *terminal_cost; /* NULL for none */
    double *pi, *value;          /* out: a row for each time from 0 to the horizon */
    double *transition;          /* out, or NULL: a matrix for each time before it */
} horizon_game;

mfgmix_status game_solve_horizon(game *g, size_t n_states, const double *theta, horizon_game path);

#endif
