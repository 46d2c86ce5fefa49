/* One Mean Field Game on S states. The stationary system is
       V(i) + lambda = min over the row P_i of its cost (see costs.h),   sum V = 0,
       pi = pi P,   sum pi = 1.
   A `game` is the workspace and the latest solution. Matrices are row-major, S by S. */
#ifndef MFGMIX_GAME_GAME_H
#define MFGMIX_GAME_GAME_H

#include "game/costs.h"

typedef enum { SOLVER_AUTO, SOLVER_REDUCED, SOLVER_POLICY } game_solver;

typedef struct {
    game_costs costs;
    game_solver solver; /* never SOLVER_AUTO */
    size_t n_states;

    double *pi, *value, ergodic_cost;
    double *transition; /* the reduced solver fills only the first row: all are equal */

    double *coupling, *price, *minimum, *scratch, *system, *unknowns;
    void *pivots;
    int blas_threads; /* to restore */
} game;

typedef struct {
    double hjb, fokker_planck;
} game_residuals;

/* Resolves SOLVER_AUTO, and refuses the reduced solver where it is not exact. */
mfgmix_status choose_solver(const game_costs *costs, game_solver *solver);

mfgmix_status game_create(const game_costs *costs, game_solver solver, size_t max_states, game *g);
void game_free(game *g);

/* Solves the stationary system for a distribution theta. */
mfgmix_status game_solve(game *g, size_t n_states, const double *theta);
/* Copies out the whole transition matrix of the latest solution. */
void game_transition(const game *g, double *transition);
/* The largest error in each equation for the latest V and lambda with the given pi. */
mfgmix_status game_check(game *g, const double *pi, game_residuals *residuals);

/* A game over a finite number of steps. */
typedef struct {
    size_t horizon;
    const double *initial;       /* NULL for uniform */
    const double *terminal_cost; /* NULL for none */
    double *pi, *value;          /* out: a row for each time from 0 to the horizon */
    double *transition;          /* out, or NULL: a matrix for each time before it */
} horizon_game;

mfgmix_status game_solve_horizon(game *g, size_t n_states, const double *theta, horizon_game path);

/* Shared by the solvers. */

/* The best rows against `value` into g->transition, and their costs with F into g->minimum. */
mfgmix_status best_policy(game *g, const double *value);
/* One Fokker-Planck step under g->transition: next = pi P. */
void push_forward(const game *g, const double *pi, double *next);
mfgmix_status policy_iteration(game *g);

#endif
