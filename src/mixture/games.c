#include "mixture/games.h"

#include <math.h>

static mfgmix_status refuse_for_counts(const char *option) {
    return bad_input("%s does not apply to the multinomial family, whose states are the features",
                     option);
}

mfgmix_status check_spatial(const schema *features) {
    if (is_multinomial(features))
        return refuse_for_counts("--spatial");
    if (!features->height)
        return bad_input("--spatial needs images; give their shape with --shape HxW");
    if (!schema_is_uniform(features))
        return bad_input("--spatial needs the same states in every pixel; use --levels");
    return MFGMIX_OK;
}

mfgmix_status check_ordinal(const schema *features) {
    return is_multinomial(features) ? refuse_for_counts("--ordinal") : MFGMIX_OK;
}

mfgmix_status games_create(communicator ranks, const kernel *chosen, const schema *features,
                           const game_rules *rules, games *all) {
    *all = (games){.ranks = ranks, .features = features, .rules = *rules};
    bool iterates_policy = choose_method(&rules->costs, rules->solver) == METHOD_POLICY;
    mfgmix_status status = rules->spatial > 0 ? check_spatial(features) : MFGMIX_OK;
    if (!status && rules->ordinal > 0)
        status = check_ordinal(features);
    if (!status && iterates_policy && is_multinomial(features))
        status =
            refuse_for_counts(rows_are_alike(&rules->costs) ? "--solver policy" : "--move-cost");
    size_t n = longest_distribution(features);
    if (!status)
        status = game_create(&rules->costs, rules->solver, n, &all->game);
    if (!status)
        status = game_batch_create(chosen, features, iterates_policy, &all->batch);
    all->seen = allocate(n, sizeof(double), &status);
    all->sizes = allocate((size_t)ranks.size, sizeof(int), &status);
    all->offsets = allocate((size_t)ranks.size, sizeof(int), &status);
    return status;
}

void games_free(games *all) {
    game_inputs_free(&all->inputs);
    game_batch_free(&all->batch);
    game_free(&all->game);
    free(all->seen);
    free(all->sizes);
    free(all->offsets);
    *all = (games){0};
}

void games_set_rules(games *all, const game_rules *rules) {
    all->rules = *rules;
}

static void copy_strided(double *to, size_t to_stride, const double *from, size_t from_stride,
                         size_t count) {
    for (size_t i = 0; i < count; i++)
        to[i * to_stride] = from[i * from_stride];
}

/* Where solutions go: pi into a model's array, or else the rest into an equilibrium. */
typedef struct {
    const model *model;
    double *pi;
    equilibrium *rest;
} destination;

static void describe(destination to, size_t d, size_t k, double ergodic_cost,
                     game_residuals residuals) {
    game_residuals *worst = &to.rest->residuals;
    to.rest->ergodic_cost[d * to.model->components + k] = ergodic_cost;
    worst->hjb = fmax(worst->hjb, residuals.hjb);
    worst->fokker_planck = fmax(worst->fokker_planck, residuals.fokker_planck);
}

/* With the scalar solver. The inputs must be those of feature d. */
static mfgmix_status solve_alone(games *all, destination to, size_t d, size_t k) {
    const game_inputs *in = &all->inputs;
    size_t n = in->n_states, components = to.model->components, at = model_offset(to.model, d, k);
    game *g = &all->game;
    g->costs.epsilon = in->epsilon[k];
    for (size_t i = 0; i < n; i++)
        g->toll[i] = in->is_relative ? toll_of(in, i, k) : 0;
    copy_strided(all->seen, 1, in->seen + k, components, n);
    mfgmix_status status = game_solve(g, n, all->seen);
    if (status && is_multinomial(all->features))
        set_failure_message("the game of component %zu: %s", k, failure_message());
    else if (status)
        set_failure_message("the game of feature '%s' in component %zu: %s",
                            all->features->feature_name[d], k, failure_message());
    if (status)
        return status;
    if (to.pi) {
        copy_strided(to.pi + at, components, g->pi, 1, n);
        return MFGMIX_OK;
    }
    copy_strided(to.rest->value + at, components, g->value, 1, n);
    copy_strided(all->seen, 1, to.model->pi + at, components, n);
    describe(to, d, k, g->ergodic_cost, game_check(g, all->seen));
    return MFGMIX_OK;
}

/* Leaves the inputs at feature `current`. A game that the kernel leaves unsolved goes to the scalar
   solver, which converges or says why not. */
static mfgmix_status empty_batch(games *all, destination to, size_t current) {
    game_batch *batch = &all->batch;
    game_lanes *lanes = &batch->lanes;
    size_t components = to.model->components, taken = current;
    uint32_t solved = lanes->count ? game_batch_solve(batch) : 0;
    mfgmix_status status = MFGMIX_OK;
    for (size_t lane = 0; !status && lane < lanes->count; lane++) {
        size_t d = batch->feature[lane], k = batch->component[lane];
        size_t at = model_offset(to.model, d, k), n = lanes->n_states;
        if (!(solved >> lane & 1)) {
            if (taken != d)
                game_inputs_take(&all->inputs, taken = d);
            status = solve_alone(all, to, d, k);
        } else if (to.pi) {
            copy_strided(to.pi + at, components, lanes->pi + lane, GAME_LANES, n);
        } else if (to.rest) {
            copy_strided(to.rest->value + at, components, lanes->value + lane, GAME_LANES, n);
            describe(to, d, k, lanes->ergodic_cost[lane],
                     (game_residuals){lanes->hjb[lane], lanes->fokker_planck[lane]});
        }
    }
    lanes->count = 0;
    if (taken != current)
        game_inputs_take(&all->inputs, current);
    return status;
}

typedef enum { BY_COPY, BY_BATCH, BY_LONG_ROW, BY_SCALAR } route;

/* The reduced kernel gives only pi, so the scalar solver finds the rest, and thereby checks it. */
static route choose_route(const games *all, destination to) {
    const game_rules *rules = &all->inputs.rules;
    game_method method = choose_method(&rules->costs, rules->solver);
    if (method == METHOD_POLICY)
        return iterates_in_lanes(&rules->costs) ? BY_BATCH : BY_SCALAR;
    if (method == METHOD_SCALAR || !to.pi)
        return BY_SCALAR;
    return method == METHOD_COPY ? BY_COPY : is_multinomial(all->features) ? BY_LONG_ROW : BY_BATCH;
}

static mfgmix_status send_game(games *all, destination to, route way, size_t d, size_t k) {
    const game_inputs *in = &all->inputs;
    size_t components = to.model->components, at = model_offset(to.model, d, k);
    if (way == BY_BATCH) {
        game_batch_add(&all->batch, in, d, k, !to.pi);
        return all->batch.lanes.count == GAME_LANES ? empty_batch(all, to, d) : MFGMIX_OK;
    }
    if (way == BY_COPY) {
        copy_strided(to.pi + at, components, in->seen + k, components, in->n_states);
        return MFGMIX_OK;
    }
    if (way == BY_LONG_ROW && game_batch_solve_long(&all->batch, in, k, to.pi + at, components))
        return MFGMIX_OK;
    return solve_alone(all, to, d, k);
}

/* The games of one rank. */
typedef struct {
    range features, components;
} share;

static share share_of(const games *all, const model *m, int rank) {
    if (is_multinomial(all->features))
        return (share){{0, 1}, partition(m->components, rank, all->ranks.size)};
    return (share){partition(all->features->n_features, rank, all->ranks.size), {0, m->components}};
}

static mfgmix_status solve_own_games(games *all, double epsilon, destination to) {
    game_rules rules = all->rules;
    rules.costs.epsilon = epsilon;
    mfgmix_status status = game_inputs_begin(&all->inputs, &rules, to.model);
    share own = share_of(all, to.model, all->ranks.rank);
    const double *alpha = model_alpha(to.model);
    route way = choose_route(all, to);
    size_t end = own.features.first + own.features.count;
    for (size_t d = own.features.first; !status && d < end; d++) {
        game_inputs_take(&all->inputs, d);
        size_t n = all->inputs.n_states;
        for (size_t i = 0, k = own.components.first; !status && i < own.components.count; i++, k++)
            if (n > 0 && alpha[k] > 0)
                status = send_game(all, to, way, d, k);
        if (!status && (d + 1 == end || states_of(all->features, d + 1) != n))
            status = empty_batch(all, to, d);
    }
    return status;
}

/* Shares the owners' parts of an array [category][component] or, without `by_category`,
   [game][component]. */
static void allgather(games *all, const model *m, bool by_category, double *values) {
    const size_t *first_category = all->features->first_category;
    bool by_column = is_multinomial(all->features);
    for (int rank = 0; rank < all->ranks.size; rank++) {
        share part = share_of(all, m, rank);
        range items = by_column ? part.components : part.features;
        size_t first = items.first, end = first + items.count;
        all->offsets[rank] = (int)(by_category && !by_column ? first_category[first] : first);
        all->sizes[rank] =
            (int)(by_category && !by_column ? first_category[end] : end) - all->offsets[rank];
    }
    MPI_Datatype item = MPI_DATATYPE_NULL, column = MPI_DATATYPE_NULL;
    if (by_column) {
        int n_rows = by_category ? (int)all->features->n_categories : 1;
        MPI_Type_vector(n_rows, 1, (int)m->components, MPI_DOUBLE, &column);
        MPI_Type_create_resized(column, 0, sizeof(double), &item);
        MPI_Type_free(&column);
    } else {
        MPI_Type_contiguous((int)m->components, MPI_DOUBLE, &item);
    }
    MPI_Type_commit(&item);
    MPI_Allgatherv(MPI_IN_PLACE, 0, item, values, all->sizes, all->offsets, item, all->ranks.comm);
    MPI_Type_free(&item);
}

bool games_copy_theta(const games *all, double epsilon, const model *m) {
    bool plain = is_plain_em(&all->rules, epsilon) && all->rules.solver != SOLVER_POLICY;
    for (size_t k = 0; k < m->components; k++)
        plain = plain && model_alpha(m)[k] > 0;
    return plain;
}

static double *head_of(const games *all, const model *m, int rank) {
    share part = share_of(all, m, rank);
    return m->pi + model_offset(m, part.features.first, part.components.first);
}

mfgmix_status games_solve(games *all, double epsilon, model *m, timing *clock) {
    /* Every rank grows its inputs at the same call, so all can agree on that. */
    mfgmix_status status = MFGMIX_OK;
    if (m->components > all->inputs.capacity)
        status = agree(all->ranks, game_inputs_begin(&all->inputs, &all->rules, m));
    if (status)
        return status;
    status = solve_own_games(all, epsilon, (destination){m, m->pi, NULL});
    timing_charge(clock, PHASE_MSTEP);
    if (all->ranks.size == 1)
        return status;

    /* A failure travels as a NaN at the head of the rank's part, so success costs no message. */
    if (status)
        *head_of(all, m, all->ranks.rank) = NAN;
    allgather(all, m, true, m->pi);
    bool failed = false;
    for (int rank = 0; rank < all->ranks.size; rank++)
        failed = failed || isnan(*head_of(all, m, rank));
    timing_charge(clock, PHASE_GATHER);
    return failed ? agree(all->ranks, status) : MFGMIX_OK;
}

mfgmix_status games_equilibrium(games *all, double epsilon, const model *m, equilibrium *out) {
    const schema *features = all->features;
    mfgmix_status status = MFGMIX_OK;
    *out = (equilibrium){0};
    out->value = allocate(features->n_categories, m->components * sizeof(double), &status);
    out->ergodic_cost = allocate(features->n_features, m->components * sizeof(double), &status);
    if (!status)
        status = solve_own_games(all, epsilon, (destination){m, NULL, out});
    status = agree(all->ranks, status);
    if (status)
        return status;
    allgather(all, m, true, out->value);
    allgather(all, m, false, out->ergodic_cost);
    out->residuals.hjb = comm_max(all->ranks, out->residuals.hjb);
    out->residuals.fokker_planck = comm_max(all->ranks, out->residuals.fokker_planck);
    return MFGMIX_OK;
}

void equilibrium_free(equilibrium *solved) {
    free(solved->value);
    free(solved->ergodic_cost);
    *solved = (equilibrium){0};
}
