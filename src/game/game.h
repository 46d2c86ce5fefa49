/* One Mean Field Game on S states. The stationary system is
       V(i) + lambda = min over the row P_i of its cost (see costs.h),   sum V = 0,
       pi = pi P,   sum pi = 1.
   A `game` is the workspace and the latest solution. Matrices are row-major, S by S. */
#ifndef MFGMIX_GAME_GAME_H
#define MFGMIX_GAME_GAME_H

#include "game/rules.h"

typedef struct {
    game_costs costs;
    game_solver solver; /* never SOLVER_AUTO */
    size_t n_states;

    double *pi, *value, ergodic_cost;
    double *transition; /* the reduced solver fills only the first row: all are equal */

    double *toll;     /* per next state: added to every move cost; 0 unless the caller sets it */
    double *coupling; /* F, per state */
    double *price;    /* V + m, per next state, for the row being solved */
    double *minimum;  /* per state: the cost of its best row, with F */
    double *scratch;  /* four values a state */
    double *system;   /* the matrix of policy.c, and then its LU factors */
    double *unknowns; /* its right-hand side, and then the solution */
    size_t *swaps;    /* of its rows */
} game;

typedef struct {
    double hjb, fokker_planck;
} game_residuals;

mfgmix_status game_create(const game_costs *costs, game_solver solver, size_t max_states, game *g);
void game_free(game *g);

/* Copies out the whole transition matrix of the latest solution. */
void game_transition(const game *g, double *transition);
/* After game_solve, which leaves the best rows against its V: the largest error in each equation,
   with the given pi. */
game_residuals game_check(game *g, const double *pi);

/* The best rows against `value` into g->transition, and their costs with F into g->minimum. */
mfgmix_status best_policy(game *g, const double *value);
/* One Fokker-Planck step under g->transition: next = pi P. */
void push_forward(const game *g, const double *pi, double *next);

#endif
