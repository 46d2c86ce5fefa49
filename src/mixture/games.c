#include "mixture/games.h"

#include <math.h>
#include <string.h>

mfgmix_status check_spatial(const schema *features) {
    if (!features->height)
        return bad_input("--spatial needs images; give their shape with --shape HxW");
    if (!schema_is_uniform(features))
        return bad_input("--spatial needs the same states in every pixel; use --levels");
    return MFGMIX_OK;
}

void games_set_rules(games *all, const game_rules *rules) {
    all->rules = *rules;
}

mfgmix_status games_create(communicator ranks, const kernel *chosen, const schema *features,
                           const game_rules *rules, games *all) {
    *all = (games){.ranks = ranks,
                   .kernel = chosen,
                   .features = features,
                   .rules = *rules,
                   .own = partition(features->n_features, ranks.rank, ranks.size)};
    if (rules->spatial > 0 && check_spatial(features))
        return MFGMIX_BAD_INPUT;
    size_t n = features->max_states;
    mfgmix_status status = game_create(&rules->costs, rules->solver, n, &all->game);
    all->sizes = allocate((size_t)ranks.size, sizeof(int), &status);
    all->offsets = allocate((size_t)ranks.size, sizeof(int), &status);
    all->seen = allocate(n, sizeof(double), &status);
    all->batch = allocate_vectors(4 * n, GAME_BATCH * sizeof(double), &status);
    return status;
}

void games_free(games *all) {
    game_free(&all->game);
    free(all->sizes);
    free(all->offsets);
    free(all->seen);
    free(all->batch);
    *all = (games){0};
}

static void copy_strided(double *to, size_t to_stride, const double *from, size_t from_stride,
                         size_t count) {
    for (size_t i = 0; i < count; i++)
        to[i * to_stride] = from[i * from_stride];
}

/* The theta that the coupling of game (d, k) sees. An edge pixel is its own missing neighbour. */
static void seen_theta(const games *all, const model *m, size_t d, size_t k, double *out,
                       size_t stride) {
    const schema *features = all->features;
    size_t n = states_of(features, d), width = features->width;
    copy_strided(out, stride, m->theta + model_offset(m, d, k), m->components, n);
    if (all->rules.spatial == 0)
        return;
    const size_t neighbours[4] = {d >= width ? d - width : d,
                                  d + width < features->n_features ? d + width : d,
                                  d % width ? d - 1 : d, (d + 1) % width ? d + 1 : d};
    for (size_t i = 0; i < n; i++) {
        double sum = 0;
        for (size_t j = 0; j < 4; j++)
            sum += m->theta[model_offset(m, neighbours[j], k) + i * m->components];
        out[i * stride] =
            (1 - all->rules.spatial) * out[i * stride] + all->rules.spatial * (sum / 4);
    }
}

static mfgmix_status solve_game(games *all, const model *m, size_t d, size_t k) {
    seen_theta(all, m, d, k, all->seen, 1);
    mfgmix_status status = game_solve(&all->game, states_of(all->features, d), all->seen);
    if (status)
        set_failure_message("the game of feature '%s' in component %zu: %s",
                            all->features->feature_name[d], k, failure_message());
    return status;
}

static mfgmix_status solve_into_model(games *all, model *m, size_t d, size_t k) {
    mfgmix_status status = solve_game(all, m, d, k);
    if (!status)
        copy_strided(m->pi + model_offset(m, d, k), m->components, all->game.pi, 1,
                     all->game.n_states);
    return status;
}

/* Games with one state count, waiting for the kernel. */
typedef struct {
    size_t n_states, count, feature[GAME_BATCH], component[GAME_BATCH];
} game_batch;

/* A game that the kernel leaves unsolved goes to the scalar solver, which always converges. */
static mfgmix_status solve_batch(games *all, model *m, game_batch *batch) {
    size_t count = batch->count, size = batch->n_states * GAME_BATCH;
    double *target = all->batch, *pi = target + size;
    batch->count = 0;
    if (count == 0)
        return MFGMIX_OK;
    if (count < GAME_BATCH)
        memset(target, 0, size * sizeof *target);
    for (size_t lane = 0; lane < count; lane++)
        seen_theta(all, m, batch->feature[lane], batch->component[lane], target + lane, GAME_BATCH);
    const game_costs *costs = &all->game.costs;
    for (size_t i = 0; costs->coupling_scale != 0.5 && i < size; i++)
        target[i] *= 2 * costs->coupling_scale;
    unsigned solved = all->kernel->relax(batch->n_states, costs->epsilon, target, pi + size, pi);

    mfgmix_status status = MFGMIX_OK;
    for (size_t lane = 0; !status && lane < count; lane++) {
        size_t d = batch->feature[lane], k = batch->component[lane];
        if (solved >> lane & 1)
            copy_strided(m->pi + model_offset(m, d, k), m->components, pi + lane, GAME_BATCH,
                         batch->n_states);
        else
            status = solve_into_model(all, m, d, k);
    }
    return status;
}

static mfgmix_status solve_own_games(games *all, model *m) {
    const double *alpha = model_alpha(m);
    game_method method = choose_method(&all->game.costs, all->rules.solver);
    size_t end = all->own.first + all->own.count;
    game_batch batch = {0};
    mfgmix_status status = MFGMIX_OK;
    for (size_t d = all->own.first; !status && d < end; d++) {
        size_t n = states_of(all->features, d);
        if (n != batch.n_states)
            status = solve_batch(all, m, &batch);
        batch.n_states = n;
        for (size_t k = 0; !status && n > 0 && k < m->components; k++) {
            if (alpha[k] == 0)
                continue;
            if (method == METHOD_COPY) {
                seen_theta(all, m, d, k, m->pi + model_offset(m, d, k), m->components);
            } else if (method != METHOD_BATCHED) {
                status = solve_into_model(all, m, d, k);
            } else {
                batch.feature[batch.count] = d;
                batch.component[batch.count++] = k;
                if (batch.count == GAME_BATCH)
                    status = solve_batch(all, m, &batch);
            }
        }
    }
    return status ? status : solve_batch(all, m, &batch);
}

/* Shares the owners' rows of an array over features or, given `first_category`, over categories. */
static void allgather_rows(games *all, const size_t *first_category, size_t components,
                           double *values) {
    for (int rank = 0; rank < all->ranks.size; rank++) {
        range part = partition(all->features->n_features, rank, all->ranks.size);
        size_t first = part.first, end = part.first + part.count;
        all->offsets[rank] = (int)(first_category ? first_category[first] : first);
        all->sizes[rank] = (int)(first_category ? first_category[end] : end) - all->offsets[rank];
    }
    MPI_Datatype row = MPI_DATATYPE_NULL;
    MPI_Type_contiguous((int)components, MPI_DOUBLE, &row);
    MPI_Type_commit(&row);
    MPI_Allgatherv(MPI_IN_PLACE, 0, row, values, all->sizes, all->offsets, row, all->ranks.comm);
    MPI_Type_free(&row);
}

bool games_copy_theta(const games *all, double epsilon, const model *m) {
    bool plain = is_plain_em(&all->rules, epsilon) && all->rules.solver != SOLVER_POLICY;
    for (size_t k = 0; k < m->components; k++)
        plain = plain && model_alpha(m)[k] > 0;
    return plain;
}

mfgmix_status games_solve(games *all, double epsilon, model *m, timing *clock) {
    all->game.costs.epsilon = epsilon;
    mfgmix_status status = solve_own_games(all, m);
    timing_charge(clock, PHASE_MSTEP);

    /* A failure travels as a NaN at the head of the rank's rows, so success costs no message. */
    if (status)
        m->pi[model_offset(m, all->own.first, 0)] = NAN;
    allgather_rows(all, all->features->first_category, m->components, m->pi);
    bool failed = false;
    for (int rank = 0; rank < all->ranks.size; rank++)
        failed = failed || isnan(m->pi[(size_t)all->offsets[rank] * m->components]);
    timing_charge(clock, PHASE_GATHER);
    return failed ? agree(all->ranks, status) : MFGMIX_OK;
}

static mfgmix_status describe_game(games *all, const model *m, size_t d, size_t k,
                                   equilibrium *out) {
    game *g = &all->game;
    mfgmix_status status = solve_game(all, m, d, k);
    if (status)
        return status;
    copy_strided(out->value + model_offset(m, d, k), m->components, g->value, 1, g->n_states);
    out->ergodic_cost[d * m->components + k] = g->ergodic_cost;

    game_residuals residuals = {0, 0};
    copy_strided(all->seen, 1, m->pi + model_offset(m, d, k), m->components, g->n_states);
    status = game_check(g, all->seen, &residuals);
    out->residuals.hjb = fmax(out->residuals.hjb, residuals.hjb);
    out->residuals.fokker_planck = fmax(out->residuals.fokker_planck, residuals.fokker_planck);
    return status;
}

mfgmix_status games_equilibrium(games *all, double epsilon, const model *m, equilibrium *out) {
    const schema *features = all->features;
    mfgmix_status status = MFGMIX_OK;
    *out = (equilibrium){0};
    out->value = allocate(features->n_categories, m->components * sizeof(double), &status);
    out->ergodic_cost = allocate(features->n_features, m->components * sizeof(double), &status);
    all->game.costs.epsilon = epsilon;
    for (size_t d = all->own.first; d < all->own.first + all->own.count; d++)
        for (size_t k = 0; !status && states_of(features, d) && k < m->components; k++)
            if (model_alpha(m)[k] > 0)
                status = describe_game(all, m, d, k, out);
    status = agree(all->ranks, status);
    if (status)
        return status;
    allgather_rows(all, features->first_category, m->components, out->value);
    allgather_rows(all, NULL, m->components, out->ergodic_cost);
    out->residuals.hjb = comm_max(all->ranks, out->residuals.hjb);
    out->residuals.fokker_planck = comm_max(all->ranks, out->residuals.fokker_planck);
    return MFGMIX_OK;
}

void equilibrium_free(equilibrium *solved) {
    free(solved->value);
    free(solved->ergodic_cost);
    *solved = (equilibrium){0};
}
