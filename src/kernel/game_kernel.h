/* Games under the built-in costs, solved a batch at a time with one game in each vector lane.
   A lane stops at its own convergence, so a game's bits depend neither on its neighbours nor on the
   instruction set. A game that is not reported solved needs the scalar solver. */
#ifndef MFGMIX_KERNEL_GAME_KERNEL_H
#define MFGMIX_KERNEL_GAME_KERNEL_H

#include "kernel/kernel.h"

enum { GAME_LANES = 32 };

/* Arrays are [state][GAME_LANES], and every lane must hold a game. */
typedef struct {
    size_t n_states, count; /* lanes from `count` on may be left unsolved */
    double epsilon[GAME_LANES];
    double *price; /* of entering each state, from any other */
    double *pi;    /* a positive guess at a row of the transition matrix, and then the solution */
    double *scratch;

    /* For policy iteration alone. */
    double step_cost;     /* m(i, j) = step_cost |i - j| */
    double *coupling;     /* F */
    const double *tested; /* the pi whose Fokker-Planck residual is wanted, or NULL */
    double *value;
    double ergodic_cost[GAME_LANES], hjb[GAME_LANES], fokker_planck[GAME_LANES];
} game_lanes;

typedef struct {
    /* Solves pi + epsilon log pi = nu - price with sum pi = 1, for epsilon > 0. Returns a bit for
       each game solved. */
    uint32_t (*relax)(game_lanes *batch);
    /* The same for a single game, whose states fill all the lanes of `n_states` rows. */
    bool (*relax_long)(game_lanes *batch);
    /* Policy iteration, where epsilon is positive in all lanes or in none. */
    uint32_t (*iterate_policy)(game_lanes *batch);
} game_kernel;

/* The number of values in `scratch`. Policy iteration takes up to 8 lanes and 4 rows at a time. */
static inline size_t game_scratch_size(size_t n_states, bool iterates_policy) {
    size_t padded = round_up(n_states, 4);
    return iterates_policy ? 8 * padded * (3 * padded + 16) : 2 * n_states * GAME_LANES;
}

/* For the instruction set of `chosen`. */
const game_kernel *game_kernel_of(const kernel *chosen);

#endif
