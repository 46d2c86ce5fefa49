#include "game/costs.h"

#include <math.h>

mfgmix_status coupling_costs(const game_costs *costs, size_t n_states, const double *theta,
                             double *coupling) {
    double square = 0;
    for (size_t i = 0; i < n_states; i++)
        square += theta[i] * theta[i];
    for (size_t i = 0; i < n_states; i++) {
        coupling[i] = costs->coupling ? costs->coupling(i, theta, n_states, costs->context)
                                      : costs->coupling_scale * (square - 2 * theta[i] + 1);
        if (!isfinite(coupling[i]))
            return bad_input("the coupling of state %zu is not finite", i);
    }
    return MFGMIX_OK;
}

mfgmix_status move_costs(const game_costs *costs, size_t n_states, size_t from, double *move) {
    double per_step = n_states > 1 ? costs->move_cost / (double)(n_states - 1) : 0;
    for (size_t to = 0; to < n_states; to++) {
        move[to] = costs->move ? costs->move(from, to, n_states, costs->context)
                               : per_step * fabs((double)from - (double)to);
        if (!isfinite(move[to]))
            return bad_input("the move cost from state %zu to %zu is not finite", from, to);
    }
    return MFGMIX_OK;
}

mfgmix_status check_distribution(const char *name, const double *p, size_t n_states) {
    double sum = 0;
    for (size_t i = 0; i < n_states; i++) {
        if (!(p[i] >= 0) || !isfinite(p[i]))
            return bad_input("%s is not a distribution: entry %zu is %g", name, i, p[i]);
        sum += p[i];
    }
    if (fabs(sum - 1) > 1e-5)
        return bad_input("%s is not a distribution: it sums to %.9g, not 1", name, sum);
    return MFGMIX_OK;
}
