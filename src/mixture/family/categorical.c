/* The categorical family: each feature has a distribution over its states in each component, and so
   a game. The ranks down the grid divide their block's features between them. */
#include <math.h>
#include <string.h>

#include "data/joins.h"
#include "mixture/family/family.h"

static mfgmix_status check_rules(const schema *features, const game_rules *rules) {
    if (rules->spatial > 0 && !features->height)
        return bad_input("--spatial needs images; give their shape with --shape HxW");
    if (rules->spatial > 0 && !schema_is_uniform(features))
        return bad_input("--spatial needs the same states in every pixel; use --levels");
    return MFGMIX_OK;
}

static mfgmix_status check(const model *m, double slack) {
    for (size_t d = 0; d < m->features->n_features; d++)
        for (size_t k = 0, n = states_of(m->features, d); n && k < m->components; k++) {
            double sum = 0;
            for (size_t i = 0; i < n; i++)
                sum += m->pi[model_offset(m, d, k) + i * m->components];
            if (fabs(sum - 1) > slack)
                return bad_input("pi sums to %g, not 1, over the %zu states of feature %zu in "
                                 "component %zu",
                                 sum, n, d, k);
        }
    return MFGMIX_OK;
}

/* Takes a few components at a time, so that a long distribution is read in order. */
static void normalise_columns(double *values, size_t count, size_t components) {
    enum { AT_ONCE = 32 };
    for (size_t first = 0; first < components; first += AT_ONCE) {
        size_t width = min_size(AT_ONCE, components - first);
        double sums[AT_ONCE];
        memset(sums, 0, width * sizeof *sums);
        for (size_t i = 0; i < count; i++)
            for (size_t k = 0; k < width; k++)
                sums[k] += values[i * components + first + k];
        for (size_t i = 0; i < count; i++)
            for (size_t k = 0; k < width; k++)
                values[i * components + first + k] /= sums[k];
    }
}

static void normalise(model *m) {
    for (size_t d = 0; d < m->features->n_features; d++)
        normalise_columns(m->pi + model_offset(m, d, 0), own_states(m->features, d), m->components);
    set_margins(m->features, m->components, m->pi);
}

static void add_row(model *m, size_t k, const state_index *states) {
    for (size_t d = 0; d < m->features->n_features; d++)
        if (states[d] != STATE_MISSING)
            m->pi[model_offset(m, d, k) + (size_t)states[d] * m->components] += 1;
}

/* Calls `visit` with each cell of a margin, and each cell of the joint feature that is a part of
 * it. */
static void each_part_of_margins(const model *m, const int64_t *from, int64_t *to,
                                 void (*visit)(const model *, size_t, size_t, const int64_t *,
                                               int64_t *)) {
    const schema *features = m->features;
    for (size_t d = 0; d < features->n_features; d++) {
        const size_t joint = features->roles[d].joint;
        for (size_t state = 0; is_margin(features, d) && state < states_of(features, joint);
             state++) {
            const size_t margin =
                             model_offset(m, d, margin_state(features, d, state) * m->components),
                         part = model_offset(m, joint, state * m->components);
            for (size_t k = 0; k < m->components; k++)
                visit(m, margin + k, part + k, from, to);
        }
    }
}

/* A margin of probability 0 can only have a count through the floor, and gives it to every part. */
static void share_count(const model *m, size_t margin, size_t part, const int64_t *from,
                        int64_t *to) {
    const double share = m->pi[margin] > 0 ? fmin(m->pi[part] / m->pi[margin], 1) : 1.0 / 1024;
    to[part] += llround((double)from[margin] * share);
    to[margin] = 0;
}

static void sum_count(const model *m, size_t margin, size_t part, const int64_t *from,
                      int64_t *to) {
    (void)m;
    to[margin] += from[part];
}

/* The rows that answered only some of a set of joined items are shared among the combinations that
   they may have, as in EM. Each margin then counts all rows. */
static double take_theta(const kernel *chosen, const int64_t *counts, model *m,
                         theta_scratch scratch) {
    if (m->features->roles) {
        memcpy(scratch.counts, counts, theta_size(m) * sizeof *counts);
        each_part_of_margins(m, counts, scratch.counts, share_count);
        each_part_of_margins(m, scratch.counts, scratch.counts, sum_count);
        counts = scratch.counts;
    }
    return take_shares(chosen, counts, false, m, scratch);
}

static mfgmix_status prepare_games(games *all) {
    const bool iterates_policy =
        choose_method(&all->rules.costs, all->rules.solver) == METHOD_POLICY;
    return game_batch_create(all->kernel, all->features->max_states, iterates_policy, &all->batch);
}

/* The inputs must be those of feature d. */
static mfgmix_status solve_alone(games *all, destination to, size_t d, size_t k) {
    const size_t components = to.model->components, at = model_offset(to.model, d, k);
    game_place place = {to.model->pi + at, NULL, NULL, components};
    if (to.rest) {
        place.value = to.rest->value + at;
        place.ergodic_cost = to.rest->ergodic_cost + d * components + k;
    }
    mfgmix_status status = solve_scalar(all, k, place, to.rest);
    if (status)
        set_failure_message("the game of feature '%s' in component %zu: %s",
                            all->features->feature_name[d], k, failure_message());
    return status;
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
        } else if (!to.rest) {
            copy_strided(to.model->pi + at, components, lanes->pi + lane, GAME_LANES, n);
        } else {
            copy_strided(to.rest->value + at, components, lanes->value + lane, GAME_LANES, n);
            to.rest->ergodic_cost[d * components + k] = lanes->ergodic_cost[lane];
            note_residuals(to.rest, (game_residuals){lanes->hjb[lane], lanes->fokker_planck[lane]});
        }
    }
    lanes->count = 0;
    if (taken != current)
        game_inputs_take(&all->inputs, current);
    return status;
}

static mfgmix_status send_game(games *all, destination to, game_route way, size_t d, size_t k) {
    const game_inputs *in = &all->inputs;
    if (way == BY_SCALAR)
        return solve_alone(all, to, d, k);
    if (way == BY_COPY) {
        copy_strided(to.model->pi + model_offset(to.model, d, k), in->stride, theta_seen(in, k),
                     in->stride, in->n_states);
        return MFGMIX_OK;
    }
    game_batch_add(&all->batch, in, d, k, to.rest != NULL);
    return all->batch.lanes.count == GAME_LANES ? empty_batch(all, to, d) : MFGMIX_OK;
}

static mfgmix_status solve_games(games *all, destination to) {
    const range own = partition(all->features->n_features, all->down.rank, all->down.size);
    const game_route way = choose_route(all, to);
    if (all->inputs.is_relative)
        game_inputs_take_activity(&all->inputs);
    mfgmix_status status = MFGMIX_OK;
    for (size_t d = own.first, end = d + own.count; !status && d < end; d++) {
        game_inputs_take(&all->inputs, d);
        const size_t n = all->inputs.n_states;
        for (size_t k = 0; !status && n > 0 && k < to.model->components; k++)
            if (model_alpha(to.model)[k] > 0 && !is_margin(all->features, d))
                status = send_game(all, to, way, d, k);
        if (!status && (d + 1 == end || states_of(all->features, d + 1) != n))
            status = empty_batch(all, to, d);
    }
    return status;
}

static MPI_Datatype solved_parts(games *all, const model *m) {
    const size_t *first_category = all->features->first_category;
    for (int rank = 0; rank < all->down.size; rank++) {
        const range own = partition(all->features->n_features, rank, all->down.size);
        all->offsets[rank] = (int)first_category[own.first];
        all->sizes[rank] = (int)first_category[own.first + own.count] - all->offsets[rank];
    }
    MPI_Datatype category = MPI_DATATYPE_NULL;
    MPI_Type_contiguous((int)m->components, MPI_DOUBLE, &category);
    return category;
}

const family CATEGORICAL_FAMILY = {check_rules, check,         normalise,   add_row,
                                   take_theta,  prepare_games, solve_games, solved_parts};
