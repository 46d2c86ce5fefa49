#include "mixture/model_games.h"

mfgmix_status solve_own_games(games *all, double epsilon, destination to) {
    game_rules rules = all->rules;
    rules.costs.epsilon = epsilon;
    game_inputs_begin(&all->inputs, &rules, to.model);
    return family_of(all->features)->solve_games(all, to);
}

mfgmix_status model_games_create(communicator ranks, const kernel *chosen, const schema *features,
                                 const game_rules *rules, size_t capacity, games *all) {
    *all = (games){0};
    const family *kind = family_of(features);
    mfgmix_status status = kind->check_rules(whole_schema(features), rules);
    if (!status)
        status = games_create(ranks, chosen, features, rules, capacity, all);
    status = agree(ranks, status);
    return status ? status : agree(ranks, kind->prepare_games(all));
}

mfgmix_status find_equilibrium(communicator ranks, const kernel *chosen, const game_rules *rules,
                               const model *m, equilibrium *out) {
    const size_t n_costs = n_distributions(m->features) * m->components;
    games all;
    *out = (equilibrium){0};
    mfgmix_status status =
        model_games_create(ranks, chosen, m->features, rules, m->components, &all);
    out->value = allocate(theta_size(m), sizeof(double), &status);
    out->ergodic_cost = allocate(n_costs, sizeof(double), &status);
    status = agree(ranks, status);
    if (!status)
        status = agree(ranks, solve_own_games(&all, rules->costs.epsilon, (destination){m, out}));
    if (!status) {
        /* One rank has each value, and the others have zero bits. */
        comm_sum_in_place(all.down, (int64_t *)out->value, theta_size(m));
        comm_sum_in_place(all.down, (int64_t *)out->ergodic_cost, n_costs);
        out->residuals.hjb = comm_max(ranks, out->residuals.hjb);
        out->residuals.fokker_planck = comm_max(ranks, out->residuals.fokker_planck);
    }
    games_free(&all);
    return status;
}
