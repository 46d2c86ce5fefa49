#include "mixture/games.h"

#include <math.h>

mfgmix_status games_create(communicator grid, const kernel *chosen, const schema *features,
                           const game_rules *rules, size_t capacity, games *all) {
    const communicator down = features->whole ? features->down : grid;
    *all = (games){
        .grid = grid, .down = down, .kernel = chosen, .features = features, .rules = *rules};
    size_t n = longest_distribution(features);
    mfgmix_status status = game_create(&rules->costs, rules->solver, n, &all->game);
    all->column = allocate(n, sizeof(double), &status);
    all->sizes = allocate((size_t)down.size, sizeof(int), &status);
    all->offsets = allocate((size_t)down.size, sizeof(int), &status);
    return status ? status : game_inputs_create(features, capacity, &all->inputs);
}

void games_free(games *all) {
    game_inputs_free(&all->inputs);
    game_batch_free(&all->batch);
    game_free(&all->game);
    free(all->column);
    free(all->sizes);
    free(all->offsets);
    free(all->state);
    *all = (games){0};
}

void equilibrium_free(equilibrium *solved) {
    free(solved->value);
    free(solved->ergodic_cost);
    *solved = (equilibrium){0};
}

void note_residuals(equilibrium *rest, game_residuals residuals) {
    rest->residuals.hjb = fmax(rest->residuals.hjb, residuals.hjb);
    rest->residuals.fokker_planck = fmax(rest->residuals.fokker_planck, residuals.fokker_planck);
}

/* The reduced kernel gives only pi, so the scalar solver finds the rest, and thereby checks it. */
game_route choose_route(const games *all, destination to) {
    const game_rules *rules = &all->inputs.rules;
    game_method method = choose_method(&rules->costs, rules->solver);
    if (method == METHOD_POLICY)
        return iterates_in_lanes(&rules->costs) ? BY_KERNEL : BY_SCALAR;
    if (method == METHOD_SCALAR || to.rest)
        return BY_SCALAR;
    return method == METHOD_COPY ? BY_COPY : BY_KERNEL;
}

mfgmix_status solve_scalar(games *all, size_t k, game_place place, equilibrium *rest) {
    const game_inputs *in = &all->inputs;
    const size_t n = in->n_states;
    game *g = &all->game;
    g->costs.epsilon = in->epsilon[k];
    for (size_t i = 0; i < n; i++)
        g->toll[i] = in->is_relative ? toll_of(in, i, k) : 0;
    copy_strided(all->column, 1, theta_seen(in, k), in->stride, n);
    mfgmix_status status = game_solve(g, n, all->column);
    if (!status && !rest)
        copy_strided(place.pi, place.stride, g->pi, 1, n);
    if (status || !rest)
        return status;
    copy_strided(place.value, place.stride, g->value, 1, n);
    copy_strided(all->column, 1, place.pi, place.stride, n);
    *place.ergodic_cost = g->ergodic_cost;
    note_residuals(rest, game_check(g, all->column));
    return MFGMIX_OK;
}
