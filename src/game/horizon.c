#include "game/solve.h"

#include <math.h>
#include <string.h>

mfgmix_status game_solve_horizon(game *g, size_t n_states, const double *theta, horizon_game path) {
    size_t n = g->n_states = n_states;
    double *last_value = path.value + path.horizon * n;
    mfgmix_status status = check_distribution("theta", theta, n);
    for (size_t i = 0; !status && i < n; i++) {
        path.pi[i] = path.initial ? path.initial[i] : 1 / (double)n;
        last_value[i] = path.terminal_cost ? path.terminal_cost[i] : 0;
        if (!isfinite(last_value[i]))
            status = bad_input("the terminal cost of state %zu is not finite", i);
    }
    if (!status)
        status = check_distribution("the initial distribution", path.pi, n);
    if (!status)
        status = coupling_costs(&g->costs, n, theta, g->coupling);

    for (size_t t = path.horizon; !status && t-- > 0;) {
        status = best_policy(g, path.value + (t + 1) * n);
        memcpy(path.value + t * n, g->minimum, n * sizeof(double));
    }
    /* Each policy is found again on the way forward, so that none need be stored. */
    for (size_t t = 0; !status && t < path.horizon; t++) {
        status = best_policy(g, path.value + (t + 1) * n);
        push_forward(g, path.pi + t * n, path.pi + (t + 1) * n);
        if (path.transition)
            game_transition(g, path.transition + t * n * n);
    }
    return status;
}
