#include "mixture/mstep.h"

#include <math.h>
#include <string.h>

mfgmix_status mstep_create(team ranks, const kernel *chosen, const schema *features,
                           const game_rules *rules, size_t capacity, mstep *step) {
    *step = (mstep){.ranks = ranks,
                    .kernel = chosen,
                    .features = features,
                    .spatial = rules->spatial,
                    .own = partition(features->n_features, ranks.rank, ranks.size)};
    if (rules->spatial > 0 && !features->height)
        return bad_input("--spatial needs images; give their shape with --shape HxW");
    if (rules->spatial > 0 && !schema_is_uniform(features))
        return bad_input("--spatial needs the same states in every pixel; use --levels");
    size_t n = features->max_states;
    mfgmix_status status = game_create(&rules->costs, rules->solver, n, &step->game);
    step->sizes = allocate((size_t)ranks.size, sizeof(int), &status);
    step->offsets = allocate((size_t)ranks.size, sizeof(int), &status);
    step->seen = allocate(n, sizeof(double), &status);
    step->batch = allocate_vectors(4 * n, GAME_BATCH * sizeof(double), &status);
    step->changes = allocate(round_up(capacity, PANEL), sizeof(double), &status);
    return status;
}

void mstep_free(mstep *step) {
    game_free(&step->game);
    free(step->sizes);
    free(step->offsets);
    free(step->seen);
    free(step->batch);
    free(step->changes);
    *step = (mstep){0};
}

bool mstep_is_em(const mstep *step, double epsilon) {
    const game_costs *costs = &step->game.costs;
    return epsilon == 0 && costs->coupling_scale == 0.5 && step->spatial == 0 &&
           rows_are_alike(costs) && !costs->transition && !costs->coupling;
}

/* Where game (d, k) starts in a [cell][component] array. */
static size_t game_offset(const model *m, size_t d, size_t k) {
    return m->features->first_cell[d] * m->components + k;
}

static void copy_strided(double *to, size_t to_stride, const double *from, size_t from_stride,
                         size_t count) {
    for (size_t i = 0; i < count; i++)
        to[i * to_stride] = from[i * from_stride];
}

/* The theta that the coupling of game (d, k) sees. An edge pixel is its own missing neighbour. */
static void seen_theta(const mstep *step, const model *m, size_t d, size_t k, double *out,
                       size_t stride) {
    const schema *features = step->features;
    size_t n = states_of(features, d), width = features->width;
    copy_strided(out, stride, m->theta + game_offset(m, d, k), m->components, n);
    if (step->spatial == 0)
        return;
    const size_t neighbours[4] = {d >= width ? d - width : d,
                                  d + width < features->n_features ? d + width : d,
                                  d % width ? d - 1 : d, (d + 1) % width ? d + 1 : d};
    for (size_t i = 0; i < n; i++) {
        double sum = 0;
        for (size_t j = 0; j < 4; j++)
            sum += m->theta[game_offset(m, neighbours[j], k) + i * m->components];
        out[i * stride] = (1 - step->spatial) * out[i * stride] + step->spatial * (sum / 4);
    }
}

static mfgmix_status solve_game(mstep *step, const model *m, size_t d, size_t k) {
    seen_theta(step, m, d, k, step->seen, 1);
    mfgmix_status status = game_solve(&step->game, states_of(step->features, d), step->seen);
    if (status)
        set_failure_message("the game of feature '%s' in component %zu: %s",
                            step->features->feature_name[d], k, failure_message());
    return status;
}

static mfgmix_status solve_into_model(mstep *step, model *m, size_t d, size_t k) {
    mfgmix_status status = solve_game(step, m, d, k);
    if (!status)
        copy_strided(m->pi + game_offset(m, d, k), m->components, step->game.pi, 1,
                     step->game.n_states);
    return status;
}

/* Games with one state count, waiting for the kernel. */
typedef struct {
    size_t n_states, count, feature[GAME_BATCH], component[GAME_BATCH];
} game_batch;

/* A game that the kernel leaves unsolved goes to the scalar solver, which always converges. */
static mfgmix_status solve_batch(mstep *step, model *m, game_batch *batch) {
    size_t count = batch->count, size = batch->n_states * GAME_BATCH;
    double *target = step->batch, *pi = target + size;
    batch->count = 0;
    if (count == 0)
        return MFGMIX_OK;
    if (count < GAME_BATCH)
        memset(target, 0, size * sizeof *target);
    for (size_t lane = 0; lane < count; lane++)
        seen_theta(step, m, batch->feature[lane], batch->component[lane], target + lane,
                   GAME_BATCH);
    const game_costs *costs = &step->game.costs;
    for (size_t i = 0; costs->coupling_scale != 0.5 && i < size; i++)
        target[i] *= 2 * costs->coupling_scale;
    unsigned solved = step->kernel->relax(batch->n_states, costs->epsilon, target, pi + size, pi);

    mfgmix_status status = MFGMIX_OK;
    for (size_t lane = 0; !status && lane < count; lane++) {
        size_t d = batch->feature[lane], k = batch->component[lane];
        if (solved >> lane & 1)
            copy_strided(m->pi + game_offset(m, d, k), m->components, pi + lane, GAME_BATCH,
                         batch->n_states);
        else
            status = solve_into_model(step, m, d, k);
    }
    return status;
}

static mfgmix_status solve_own_games(mstep *step, model *m) {
    const game_costs *costs = &step->game.costs;
    const double *alpha = model_alpha(m);
    bool standard = step->game.solver == SOLVER_REDUCED && !costs->transition && !costs->coupling;
    bool identity = standard && costs->epsilon == 0 && costs->coupling_scale == 0.5;
    bool batched = standard && costs->epsilon > 1e-12 && costs->coupling_scale >= 0;
    size_t end = step->own.first + step->own.count;
    game_batch batch = {0};
    mfgmix_status status = MFGMIX_OK;
    for (size_t d = step->own.first; !status && d < end; d++) {
        size_t n = states_of(step->features, d);
        if (n != batch.n_states)
            status = solve_batch(step, m, &batch);
        batch.n_states = n;
        for (size_t k = 0; !status && n > 0 && k < m->components; k++) {
            if (alpha[k] == 0)
                continue;
            if (identity) {
                seen_theta(step, m, d, k, m->pi + game_offset(m, d, k), m->components);
            } else if (!batched) {
                status = solve_into_model(step, m, d, k);
            } else {
                batch.feature[batch.count] = d;
                batch.component[batch.count++] = k;
                if (batch.count == GAME_BATCH)
                    status = solve_batch(step, m, &batch);
            }
        }
    }
    return status ? status : solve_batch(step, m, &batch);
}

/* Shares the owners' rows of an array over features or, given `first_cell`, over cells. */
static void allgather_rows(mstep *step, const size_t *first_cell, size_t components,
                           double *values) {
    for (int rank = 0; rank < step->ranks.size; rank++) {
        range part = partition(step->features->n_features, rank, step->ranks.size);
        size_t first = part.first, end = part.first + part.count;
        step->offsets[rank] = (int)(first_cell ? first_cell[first] : first);
        step->sizes[rank] = (int)(first_cell ? first_cell[end] : end) - step->offsets[rank];
    }
    MPI_Datatype row = MPI_DATATYPE_NULL;
    MPI_Type_contiguous((int)components, MPI_DOUBLE, &row);
    MPI_Type_commit(&row);
    MPI_Allgatherv(MPI_IN_PLACE, 0, row, values, step->sizes, step->offsets, row, step->ranks.comm);
    MPI_Type_free(&row);
}

static void take_alpha(const int64_t *totals, model *m) {
    int64_t all = 0;
    for (size_t k = 0; k < m->components; k++)
        all += totals[k];
    for (size_t k = 0; all > 0 && k < m->components; k++)
        model_alpha(m)[k] = (double)totals[k] / (double)all;
}

/* Returns the norm of the change. A strip is copied to pi while it is still in the cache. */
static double take_theta(mstep *step, const int64_t *counts, bool is_pi, model *m) {
    const size_t *first_cell = step->features->first_cell;
    size_t n_features = step->features->n_features, components = m->components;
    memset(step->changes, 0, padded_components(components) * sizeof *step->changes);
    for (size_t d = 0, end = 0; d < n_features; d = end) {
        while (end < n_features && first_cell[end] - first_cell[d] < STRIP_CELLS)
            end++;
        step->kernel->normalise(end - d, first_cell + d, components, counts, m->theta,
                                step->changes);
        size_t first = game_offset(m, d, 0), size = game_offset(m, end, 0) - first;
        if (is_pi)
            memcpy(m->pi + first, m->theta + first, size * sizeof *m->pi);
    }
    /* Panel by panel: the order fixes the last bits of the residual, which results record. */
    double sum = 0;
    for (size_t first = 0; first < components; first += PANEL) {
        double panel = 0;
        for (size_t k = first; k < min_size(first + PANEL, components); k++)
            panel += step->changes[k];
        sum += panel;
    }
    return sqrt(sum);
}

/* Whether pi is theta throughout. Every rank has theta, so there is nothing to solve or gather. */
static bool pi_is_theta(const mstep *step, double epsilon, const model *m) {
    bool plain = mstep_is_em(step, epsilon) && step->game.solver == SOLVER_REDUCED;
    for (size_t k = 0; k < m->components; k++)
        plain = plain && model_alpha(m)[k] > 0;
    return plain;
}

mfgmix_status mstep_run(mstep *step, const int64_t *counts, double epsilon, model *m,
                        double *residual, timing *clock) {
    const schema *features = step->features;
    timing_start(clock);
    take_alpha(counts + features->n_cells * m->components, m);
    bool solved = pi_is_theta(step, epsilon, m);
    *residual = take_theta(step, counts, solved, m);
    step->game.costs.epsilon = epsilon;
    mfgmix_status status = solved ? MFGMIX_OK : solve_own_games(step, m);
    timing_charge(clock, PHASE_MSTEP);
    if (solved)
        return MFGMIX_OK;

    /* A failure travels as a NaN at the head of the rank's rows, so success costs no message. */
    if (status)
        m->pi[game_offset(m, step->own.first, 0)] = NAN;
    allgather_rows(step, features->first_cell, m->components, m->pi);
    bool failed = false;
    for (int rank = 0; rank < step->ranks.size; rank++)
        failed = failed || isnan(m->pi[(size_t)step->offsets[rank] * m->components]);
    timing_charge(clock, PHASE_GATHER);
    return failed ? agree(step->ranks, status) : MFGMIX_OK;
}

static mfgmix_status describe_game(mstep *step, const model *m, size_t d, size_t k,
                                   equilibrium *out) {
    game *g = &step->game;
    mfgmix_status status = solve_game(step, m, d, k);
    if (status)
        return status;
    copy_strided(out->value + game_offset(m, d, k), m->components, g->value, 1, g->n_states);
    out->ergodic_cost[d * m->components + k] = g->ergodic_cost;

    game_residuals residuals = {0, 0};
    copy_strided(step->seen, 1, m->pi + game_offset(m, d, k), m->components, g->n_states);
    status = game_check(g, step->seen, &residuals);
    out->residuals.hjb = fmax(out->residuals.hjb, residuals.hjb);
    out->residuals.fokker_planck = fmax(out->residuals.fokker_planck, residuals.fokker_planck);
    return status;
}

mfgmix_status mstep_equilibrium(mstep *step, double epsilon, const model *m, equilibrium *out) {
    const schema *features = step->features;
    mfgmix_status status = MFGMIX_OK;
    *out = (equilibrium){0};
    out->value = allocate(features->n_cells, m->components * sizeof(double), &status);
    out->ergodic_cost = allocate(features->n_features, m->components * sizeof(double), &status);
    step->game.costs.epsilon = epsilon;
    for (size_t d = step->own.first; d < step->own.first + step->own.count; d++)
        for (size_t k = 0; !status && states_of(features, d) && k < m->components; k++)
            if (model_alpha(m)[k] > 0)
                status = describe_game(step, m, d, k, out);
    status = agree(step->ranks, status);
    if (status)
        return status;
    allgather_rows(step, features->first_cell, m->components, out->value);
    allgather_rows(step, NULL, m->components, out->ergodic_cost);
    out->residuals.hjb = team_max(step->ranks, out->residuals.hjb);
    out->residuals.fokker_planck = team_max(step->ranks, out->residuals.fokker_planck);
    return MFGMIX_OK;
}

void equilibrium_free(equilibrium *solved) {
    free(solved->value);
    free(solved->ergodic_cost);
    *solved = (equilibrium){0};
}
