/* The costs of one game. An agent in state i that picks the row p of the transition matrix pays
       sum_j p_j (c(p_j) + m(i, j) + epsilon log p_j + F(i, theta) + V(j)).
   By default c(p) = -(1 - p) / 2, m(i, j) = move_cost |i - j| / (S - 1), and
   F(i, theta) = coupling_scale |theta - T_i|^2, where T_i is the i-th unit vector. */
#ifndef MFGMIX_GAME_COSTS_H
#define MFGMIX_GAME_COSTS_H

#include "base/memory.h"

typedef struct {
    double epsilon, coupling_scale, move_cost;
    /* Each callback that is not NULL replaces its default. */
    mfgmix_transition_cost transition;
    mfgmix_move_cost move;
    mfgmix_coupling coupling;
    void *context;
} game_costs;

/* Without a move cost every row of the transition matrix has the same minimiser. */
static inline bool rows_are_alike(const game_costs *costs) {
    return costs->move_cost == 0 && !costs->move;
}

mfgmix_status coupling_costs(const game_costs *costs, size_t n_states, const double *theta,
                             double *coupling);
mfgmix_status move_costs(const game_costs *costs, size_t n_states, size_t from, double *move);

/* Refuses entries that are negative or not finite, or a sum that is not 1. */
mfgmix_status check_distribution(const char *name, const double *p, size_t n_states);

#endif
