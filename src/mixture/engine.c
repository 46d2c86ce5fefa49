#include "mixture/engine.h"

#include <limits.h>
#include <math.h>

#include "data/cut.h"
#include "data/joins.h"

/* The E-step. Each rank sums the responsibilities of its own rows over its own features, and the
   ranks that have the same features add up their sums. Those are integers, so the order of the
   ranks changes no bit. */
static const int64_t *expect(engine *e, const model *m, double *log_likelihood) {
    const communicator down = e->data->rows->ranks;
    timing_start(e->clock);
    local_sums sums = estep_sum(&e->estep, m);
    timing_charge(e->clock, PHASE_ACCUMULATE);

    if (down.size > 1)
        MPI_Allreduce(MPI_IN_PLACE, sums.values, (int)sums.count, MPI_UINT64_T, MPI_SUM, down.comm);
    if (e->estep.numbers)
        comm_sum_in_place(engine_ranks(e), e->estep.numbers->sums,
                          numeric_pass_end(e->estep.numbers));
    class_prior_close(&e->prior);
    timing_charge(e->clock, PHASE_REDUCE);

    const int64_t *counts = estep_finish(&e->estep, m, sums, log_likelihood);
    timing_charge(e->clock, PHASE_ACCUMULATE);
    return counts;
}

/* The ranks that have the same features solve a part of their games each, and share the solutions.
 */
mfgmix_status play_games(games *all, double epsilon, model *m, timing *clock) {
    timing_start(clock);
    model_detach_theta(m);
    mfgmix_status status = solve_own_games(all, epsilon, (destination){m, NULL});
    timing_charge(clock, PHASE_MSTEP);
    if (all->grid.size > 1) {
        MPI_Datatype part = family_of(m->features)->solved_parts(all, m);
        MPI_Type_commit(&part);
        MPI_Allgatherv(MPI_IN_PLACE, 0, part, m->pi, all->sizes, all->offsets, part,
                       all->down.comm);
        MPI_Type_free(&part);
        timing_charge(clock, PHASE_GATHER);
        status = agree(all->grid, status);
    }
    set_margins(m->features, m->components, m->pi);
    return status;
}

/* In plain EM every game has the solution pi = theta. A component without weight has no game, and
   keeps its pi, which is its theta too unless an earlier game has parted them. */
static bool pi_is_theta(const engine *e, double epsilon, const int64_t *totals, const model *m) {
    const game_rules *rules = &e->games.rules;
    bool is_plain = is_plain_em(rules, epsilon) && rules->solver != SOLVER_POLICY;
    for (size_t k = 0; k < m->components; k++)
        is_plain = is_plain && (totals[k] > 0 || m->theta == m->pi);
    return is_plain;
}

mfgmix_status engine_iterate(engine *e, double epsilon, model *m, double *log_likelihood,
                             double *residual) {
    const int64_t *counts = expect(e, m, log_likelihood), *totals = counts + theta_size(m);

    /* The M-step: theta from the counts, the class weights from the totals, and pi from the games.
     * The numeric features' games have a closed form, which every rank takes. */
    const bool needs_no_game = pi_is_theta(e, epsilon, totals, m);
    if (!needs_no_game)
        model_detach_theta(m);
    double change = family_of(m->features)->take_theta(e->kernel, counts, m, e->scratch);
    if (e->estep.numbers)
        change += numeric_pass_update(e->estep.numbers, totals, epsilon, m);
    *residual = class_prior_update(&e->prior, totals, m, sqrt(change));
    if (needs_no_game)
        model_adopt_theta(m);
    timing_charge(e->clock, PHASE_MSTEP);
    return needs_no_game ? MFGMIX_OK : play_games(&e->games, epsilon, m, e->clock);
}

double engine_log_likelihood(engine *e, const model *m) {
    double log_likelihood = 0;
    (void)expect(e, m, &log_likelihood);
    return log_likelihood;
}

static mfgmix_status prepare(engine_options options, engine *e) {
    const shard *rows = e->data->rows;
    const size_t padded = round_up(options.capacity, PANEL);
    e->kernel = options.kernel;
    e->clock = options.clock;
    e->estep = (estep){e->kernel, e->data, &e->prior, e->clock, options.capacity, .route = NULL};
    mfgmix_status status = model_games_create(engine_ranks(e), e->kernel, rows->features,
                                              options.rules, options.capacity, &e->games);
    if (!status && rows->ranks.size > 1 &&
        product(rows->features->n_categories + rows->features->n_features + 3, padded) > INT_MAX)
        status =
            bad_input("a rank's part of the model is too large to send; use more --feature-blocks");
    e->scratch.changes = allocate_vectors(padded, sizeof(double), &status);
    e->scratch.totals = allocate_vectors(padded, sizeof(int64_t), &status);
    if (rows->features->roles)
        e->scratch.counts =
            allocate_vectors(rows->features->n_categories, padded * sizeof(int64_t), &status);
    if (!(status = agree(engine_ranks(e), status)))
        status = class_prior_create(e->kernel, e->data, options.capacity, &e->prior);
    status = agree(engine_ranks(e), status);
    return status ? status : estep_create(&e->estep);
}

mfgmix_status engine_of_own_patterns(engine_options options, engine *e) {
    e->data = &e->own;
    return prepare(options, e);
}

mfgmix_status engine_create(patterns *data, const schema *features, engine_options options,
                            engine *e) {
    *e = (engine){.data = data};
    if (!features->whole)
        return prepare(options, e);
    mfgmix_status status = patterns_cut(data, features, &e->cell, &e->own);
    return status ? status : engine_of_own_patterns(options, e);
}

mfgmix_status engine_of_rows(const shard *rows, engine_options options, engine *e) {
    *e = (engine){0};
    mfgmix_status status = agree(rows->ranks, patterns_create(rows, &e->own));
    return status ? status : engine_of_own_patterns(options, e);
}

void engine_free(engine *e) {
    estep_free(&e->estep);
    class_prior_free(&e->prior);
    games_free(&e->games);
    free(e->scratch.changes);
    free(e->scratch.totals);
    free(e->scratch.counts);
    patterns_free(&e->own);
    shard_free(&e->cell);
    *e = (engine){0};
}
