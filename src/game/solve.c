#include "game/solve.h"

#include <string.h>

#include "game/policy.h"

/* Rows differ only by the constant F(i), so V = F - mean F, and pi is their common minimiser. */
static mfgmix_status solve_reduced(game *g) {
    size_t n = g->n_states;
    double mean = 0;
    for (size_t i = 0; i < n; i++)
        mean += g->coupling[i] / (double)n;
    for (size_t i = 0; i < n; i++)
        g->value[i] = g->coupling[i] - mean;
    mfgmix_status status = best_policy(g, g->value);
    g->ergodic_cost = g->minimum[0] - g->value[0];
    memcpy(g->pi, g->transition, n * sizeof *g->pi);
    return status;
}

mfgmix_status game_solve(game *g, size_t n_states, const double *theta) {
    g->n_states = n_states;
    mfgmix_status status = check_distribution("theta", theta, n_states);
    if (!status)
        status = coupling_costs(&g->costs, n_states, theta, g->coupling);
    if (!status)
        status = g->solver == SOLVER_POLICY ? policy_iteration(g) : solve_reduced(g);
    return status;
}
