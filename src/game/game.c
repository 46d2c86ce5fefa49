#include "game/game.h"

#include <math.h>
#include <string.h>

#include "game/row.h"

mfgmix_status game_create(const game_costs *costs, game_solver solver, size_t max_states, game *g) {
    mfgmix_status status = check_solver(costs, solver);
    solver = choose_method(costs, solver) == METHOD_POLICY ? SOLVER_POLICY : SOLVER_REDUCED;
    *g = (game){.costs = *costs, .solver = solver};
    size_t n = max_states + 1, rows = solver == SOLVER_POLICY ? n : 1;
    double **vectors[] = {&g->pi,      &g->value,    &g->coupling, &g->price,
                          &g->minimum, &g->unknowns, &g->toll};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = allocate_vectors(n, sizeof(double), &status);
    g->scratch = allocate_vectors(n, 4 * sizeof(double), &status);
    g->transition = allocate_vectors(product(rows, n), sizeof(double), &status);
    g->system = allocate_vectors(product(rows, n), sizeof(double), &status);
    g->swaps = allocate(rows, sizeof *g->swaps, &status);
    return status;
}

void game_free(game *g) {
    void *blocks[] = {g->pi,      g->value,  g->transition, g->coupling, g->price, g->minimum,
                      g->scratch, g->system, g->unknowns,   g->swaps,    g->toll};
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++)
        free(blocks[i]);
    *g = (game){0};
}

static size_t row_stride(const game *g) {
    return g->solver == SOLVER_POLICY ? g->n_states : 0;
}

mfgmix_status best_policy(game *g, const double *value) {
    size_t n = g->n_states;
    double cost = 0;
    for (size_t i = 0; i < n; i++) {
        if (i == 0 || g->solver == SOLVER_POLICY) {
            mfgmix_status status = move_costs(&g->costs, n, i, g->price);
            for (size_t j = 0; j < n; j++)
                g->price[j] += value[j] + g->toll[j];
            if (!status)
                status = best_row(&g->costs, n, g->price, g->scratch, g->transition + i * n, &cost);
            if (status)
                return status;
        }
        g->minimum[i] = g->coupling[i] + cost;
    }
    return MFGMIX_OK;
}

void push_forward(const game *g, const double *pi, double *next) {
    const double *transition = g->transition;
    size_t n_states = g->n_states, stride = row_stride(g);
    double mass = 0;
    for (size_t i = 0; stride == 0 && i < n_states; i++)
        mass += pi[i];
    for (size_t j = 0; j < n_states; j++)
        next[j] = mass * transition[j];
    for (size_t i = 0; stride > 0 && i < n_states; i++)
        for (size_t j = 0; j < n_states; j++)
            next[j] += pi[i] * transition[i * stride + j];
}

void game_transition(const game *g, double *transition) {
    size_t n = g->n_states;
    for (size_t i = 0; i < n; i++)
        memcpy(transition + i * n, g->transition + i * row_stride(g), n * sizeof *transition);
}

game_residuals game_check(game *g, const double *pi) {
    push_forward(g, pi, g->price);
    game_residuals residuals = {0, 0};
    for (size_t i = 0; i < g->n_states; i++) {
        residuals.hjb = fmax(residuals.hjb, fabs(g->minimum[i] - g->value[i] - g->ergodic_cost));
        residuals.fokker_planck = fmax(residuals.fokker_planck, fabs(g->price[i] - pi[i]));
    }
    return residuals;
}
