/* The multinomial family: a component is one distribution over all features, which a row counts. It
   has one game, whose states are the features. The ranks down the grid divide the components, and
   those across it take turns to bring one component's blocks together. */
#include <math.h>
#include <string.h>

#include "data/grid.h"
#include "mixture/family/family.h"

static mfgmix_status check_rules(const schema *features, const game_rules *rules) {
    (void)features;
    const char *option = rules->spatial > 0 ? "--spatial" : rules->ordinal > 0 ? "--ordinal" : NULL;
    if (!option && choose_method(&rules->costs, rules->solver) == METHOD_POLICY)
        option = rows_are_alike(&rules->costs) ? "--solver policy" : "--move-cost";
    if (option)
        return bad_input(
            "%s does not apply to the multinomial family, whose states are the features", option);
    return MFGMIX_OK;
}

static mfgmix_status check(const model *m, double slack) {
    for (size_t k = 0; k < m->components; k++) {
        double sum = 0;
        for (size_t d = 0; d < m->features->n_features; d++)
            sum += m->pi[model_offset(m, d, k)];
        if (fabs(sum - 1) > slack)
            return bad_input("pi sums to %g, not 1, over the features in component %zu", sum, k);
    }
    return MFGMIX_OK;
}

/* Takes a few components at a time, so that the model is read in order. */
static void normalise(model *m) {
    enum { AT_ONCE = 48 };
    const size_t n = m->components, n_pieces = count_pieces(m->features);
    for (size_t first = 0; first < n; first += AT_ONCE) {
        const size_t width = min_size(AT_ONCE, n - first);
        long_sum totals[AT_ONCE];
        double sums[AT_ONCE];
        memset(totals, 0, width * sizeof *totals);
        for (size_t i = 0; i < n_pieces; i++) {
            const range piece = piece_at(m->features, i);
            memset(sums, 0, sizeof sums);
            for (size_t d = piece.first; d < piece.first + piece.count; d++)
                for (size_t k = 0; k < width; k++)
                    sums[k] += m->pi[d * n + first + k];
            for (size_t k = 0; k < width; k++)
                long_sum_add(&totals[k], sums[k]);
        }
        long_sums_collect(ranks_across(m->features), totals, width, sums);
        for (size_t d = 0; d < m->features->n_features; d++)
            for (size_t k = 0; k < width; k++)
                m->pi[d * n + first + k] /= sums[k];
    }
}

static void add_row(model *m, size_t k, const state_index *states) {
    size_t present = 0;
    for (size_t d = 0; d < m->features->n_features; d++)
        present += states[d] != STATE_MISSING;
    present = comm_count(ranks_across(m->features), present);
    for (size_t d = 0; d < m->features->n_features; d++)
        if (states[d] != STATE_MISSING)
            m->pi[model_offset(m, d, k)] += 1 / (double)present;
}

static double take_theta(const kernel *chosen, const int64_t *counts, model *m,
                         theta_scratch scratch) {
    const size_t n = m->components;
    int64_t *restrict totals = scratch.totals;
    memset(totals, 0, n * sizeof *totals);
    for (const int64_t *row = counts; row < counts + theta_size(m); row += n)
        for (size_t k = 0; k < n; k++)
            totals[k] += row[k];
    comm_sum_in_place(ranks_across(m->features), totals, n);
    return take_shares(chosen, counts, true, m, scratch);
}

/* All of it lies in one allocation. */
typedef struct {
    double *theta, *pi, *value; /* of one component, over all features */
    double *blocks;             /* [rank across][feature of this block] */
    int *n_features;            /* per rank across, like the rest */
    int *own_sizes, *own_offsets, *sizes, *offsets;
} whole_games;

static mfgmix_status prepare_games(games *all) {
    const communicator across = ranks_across(all->features);
    const size_t n = whole_schema(all->features)->n_features, n_ranks = (size_t)across.size;
    const size_t n_reals = 3 * n + n_ranks * all->features->n_features;
    mfgmix_status status =
        game_batch_create(all->kernel, round_up(n, GAME_LANES) / GAME_LANES, false, &all->batch);
    whole_games *w = all->state =
        allocate(1, sizeof *w + n_reals * sizeof(double) + 5 * n_ranks * sizeof(int), &status);
    status = agree(across, status);
    if (status)
        return status;
    double *reals = (double *)(w + 1);
    int *lists = (int *)(reals + n_reals), own = (int)all->features->n_features;
    *w = (whole_games){
        reals,           reals + n,           reals + 2 * n,       reals + 3 * n,      lists,
        lists + n_ranks, lists + 2 * n_ranks, lists + 3 * n_ranks, lists + 4 * n_ranks};
    MPI_Allgather(&own, 1, MPI_INT, w->n_features, 1, MPI_INT, across.comm);
    return MFGMIX_OK;
}

/* In a turn, rank i across the grid takes the i-th of some components, if that has weight. */
static void plan_turn(whole_games *w, const model *m, range components) {
    const communicator across = ranks_across(m->features);
    for (int i = 0; i < across.size; i++) {
        const bool plays =
            (size_t)i < components.count && model_alpha(m)[components.first + (size_t)i] > 0;
        w->own_sizes[i] = plays ? w->n_features[across.rank] : 0;
        w->own_offsets[i] = i * w->n_features[across.rank];
    }
    for (int i = 0, offset = 0; i < across.size; offset += w->n_features[i++]) {
        w->sizes[i] = w->own_sizes[across.rank] ? w->n_features[i] : 0;
        w->offsets[i] = offset;
    }
}

/* From the columns of an array [feature][component] that start at `first`, to one whole column. */
static void bring_together(whole_games *w, const model *m, const double *first, double *column) {
    const communicator across = ranks_across(m->features);
    for (int i = 0; i < across.size; i++)
        copy_strided(w->blocks + w->own_offsets[i], 1, first + i, m->components,
                     (size_t)w->own_sizes[i]);
    MPI_Alltoallv(w->blocks, w->own_sizes, w->own_offsets, MPI_DOUBLE, column, w->sizes, w->offsets,
                  MPI_DOUBLE, across.comm);
}

static void deal_back(whole_games *w, const model *m, const double *column, double *first) {
    const communicator across = ranks_across(m->features);
    MPI_Alltoallv(column, w->sizes, w->offsets, MPI_DOUBLE, w->blocks, w->own_sizes, w->own_offsets,
                  MPI_DOUBLE, across.comm);
    for (int i = 0; i < across.size; i++)
        copy_strided(first + i, m->components, w->blocks + w->own_offsets[i], 1,
                     (size_t)w->own_sizes[i]);
}

static mfgmix_status solve_component(games *all, destination to, size_t k) {
    whole_games *w = all->state;
    const game_route way = choose_route(all, to);
    if (way == BY_COPY)
        memcpy(w->pi, w->theta, all->inputs.n_states * sizeof *w->pi);
    if (way == BY_COPY ||
        (way == BY_KERNEL && game_batch_solve_long(&all->batch, &all->inputs, k, w->pi)))
        return MFGMIX_OK;
    game_place place = {w->pi, w->value, to.rest ? to.rest->ergodic_cost + k : NULL, 1};
    mfgmix_status status = solve_scalar(all, k, place, to.rest);
    if (status)
        set_failure_message("the game of component %zu: %s", k, failure_message());
    return status;
}

/* A rank that has failed still takes its part in the exchanges. */
static mfgmix_status solve_games(games *all, destination to) {
    whole_games *w = all->state;
    const model *m = to.model;
    const communicator across = ranks_across(m->features);
    const range own = partition(m->components, all->down.rank, all->down.size);
    game_inputs_take_all(&all->inputs, w->theta);
    mfgmix_status status = MFGMIX_OK;
    for (size_t first = own.first; first < own.first + own.count; first += (size_t)across.size) {
        plan_turn(w, m, overlap(own, (range){first, (size_t)across.size}));
        bring_together(w, m, m->theta + first, w->theta);
        if (to.rest)
            bring_together(w, m, m->pi + first, w->pi);
        if (!status && w->own_sizes[across.rank])
            status = solve_component(all, to, first + (size_t)across.rank);
        deal_back(w, m, to.rest ? w->value : w->pi, (to.rest ? to.rest->value : m->pi) + first);
    }
    /* Each cost is on one rank, and 0 on the others. */
    if (to.rest)
        comm_sum_in_place(across, (int64_t *)to.rest->ergodic_cost, m->components);
    return status;
}

static MPI_Datatype solved_parts(games *all, const model *m) {
    for (int rank = 0; rank < all->down.size; rank++) {
        const range own = partition(m->components, rank, all->down.size);
        all->offsets[rank] = (int)own.first;
        all->sizes[rank] = (int)own.count;
    }
    MPI_Datatype strided = MPI_DATATYPE_NULL, column = MPI_DATATYPE_NULL;
    MPI_Type_vector((int)m->features->n_features, 1, (int)m->components, MPI_DOUBLE, &strided);
    MPI_Type_create_resized(strided, 0, sizeof(double), &column);
    MPI_Type_free(&strided);
    return column;
}

const family MULTINOMIAL_FAMILY = {check_rules, check,         normalise,   add_row,
                                   take_theta,  prepare_games, solve_games, solved_parts};
