/* The games of a whole model, in the vector kernels. */
/* Ranks: 1 3 */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "harness.h"
#include "mixture/engine.h"

#include "game_cases.inc"
#include "game_reference.inc"

#define COSTS(e, s, w)                                                                             \
    { .epsilon = (e), .coupling_scale = (s), .move_cost = (w) }

enum { MOST_STATES = 256 };

/* Distributions from flat to nearly a vertex, with empty states, and unequal weights. */
static void draw_model(const schema *features, size_t components, uint64_t random, model *m) {
    MUST(model_create(features, components, m));
    for (size_t k = 0; k < components; k++) {
        model_alpha(m)[k] = 2 * (double)(k + 1) / (double)(components * (components + 1));
        for (size_t d = 0; d < n_distributions(features); d++) {
            double *theta = separate_theta(m) + distribution_start(features, d) * components + k,
                   sum = 0;
            size_t n = distribution_size(features, d);
            for (size_t i = 0; i < n; i++) {
                double x = pow(next_uniform(&random), (double)(1 + 3 * ((d + k) % 4)));
                sum += theta[i * components] = i == d % n || next_uniform(&random) < 0.7 ? x : 0;
            }
            for (size_t i = 0; i < n; i++)
                theta[i * components] /= sum;
        }
    }
}

static void make_schema(size_t n_features, const size_t *n_states, schema *features) {
    MUST(schema_create(n_features, n_states, features));
    MUST(schema_name_the_rest(features));
}

static const kernel *best_kernel(void) {
    const kernel *chosen = NULL;
    MUST(kernel_select("auto", &chosen));
    return chosen;
}

static void solve_with(communicator ranks, const kernel *chosen, const game_rules *rules, model *m,
                       equilibrium *rest) {
    games all;
    timing clock = {0};
    MUST(model_games_create(ranks, chosen, m->features, rules, m->components, &all));
    MUST(play_games(&all, rules->costs.epsilon, m, &clock));
    if (rest)
        MUST(find_equilibrium(ranks, chosen, rules, m, rest));
    games_free(&all);
}

static void solve(const game_rules *rules, model *m, equilibrium *rest) {
    solve_with(communicator_of(MPI_COMM_WORLD), best_kernel(), rules, m, rest);
}

static void column(const model *m, const double *array, size_t d, size_t k, double *out) {
    for (size_t i = 0; i < distribution_size(m->features, d); i++)
        out[i] = array[(distribution_start(m->features, d) + i) * m->components + k];
}

static double overall_share(const model *m, size_t category) {
    double sum = 0;
    for (size_t k = 0; k < m->components; k++)
        sum += model_alpha(m)[k] * m->theta[category * m->components + k];
    return sum;
}

static double activity_of(const model *m, size_t k) {
    double own = 0, all = 0;
    for (size_t c = 0; c < m->features->n_categories; c++) {
        double overall = overall_share(m, c);
        own += pow(1 - overall, 2) * m->theta[c * m->components + k];
        all += pow(1 - overall, 2) * overall;
    }
    return traits_of(m->features)->pools_counts ? 1 : own / all;
}

/* By the definitions in docs/method.md: the component's epsilon, and -epsilon log reference. */
static double entropy_terms(const game_rules *rules, const model *m, size_t d, size_t k,
                            double *toll) {
    size_t n = distribution_size(m->features, d), first = distribution_start(m->features, d);
    double components = (double)m->components, activity = activity_of(m, k), mean = 0;
    double epsilon =
        rules->costs.epsilon / pow(components * model_alpha(m)[k], rules->size_scaling);
    for (size_t i = 0; i < n; i++) {
        double overall = overall_share(m, first + i);
        toll[i] = pow(overall + rules->costs.epsilon / (2 * components), rules->relative_entropy);
        mean += toll[i] / (double)n;
        toll[i] *= pow(activity, rules->relative_entropy * pow(1 - overall, 2));
    }
    for (size_t i = 0; i < n; i++)
        toll[i] = -epsilon * log(toll[i] / mean);
    return epsilon;
}

/* How many of the model's games the kernel leaves to the scalar solver. */
static size_t count_unsolved(const game_rules *rules, const model *m) {
    game_inputs in = {0};
    game_batch batch;
    size_t count = 0;
    bool by_policy = choose_method(&rules->costs, rules->solver) == METHOD_POLICY;
    MUST(game_batch_create(best_kernel(), m->features->max_states, by_policy, &batch));
    MUST(game_inputs_create(m->features, m->components, &in));
    game_inputs_begin(&in, rules, m);
    if (in.is_relative)
        game_inputs_take_activity(&in);
    for (size_t d = 0; d < m->features->n_features; d++) {
        game_inputs_take(&in, d);
        batch.lanes.count = 0;
        for (size_t k = 0; k < m->components; k++)
            game_batch_add(&batch, &in, d, k, false);
        uint32_t solved = game_batch_solve(&batch);
        for (size_t k = 0; k < m->components; k++)
            count += !(solved >> k & 1);
    }
    game_batch_free(&batch);
    game_inputs_free(&in);
    return count;
}

static void the_lanes_meet_the_reference_cases(void) {
    for (const struct stationary_case *c = STATIONARY; c < STATIONARY + COUNT(STATIONARY); c++) {
        schema features;
        model m;
        equilibrium rest;
        make_schema(1, &c->n_states, &features);
        draw_model(&features, 1, 1, &m);
        memcpy(m.theta, c->theta, c->n_states * sizeof(double));
        game_rules rules = {.costs = COSTS(c->epsilon, c->coupling_scale, c->move_cost),
                            .solver = SOLVER_POLICY};
        solve(&rules, &m, &rest);
        CU_ASSERT_EQUAL(count_unsolved(&rules, &m), 0);
        CU_ASSERT(largest_gap(m.pi, c->pi, c->n_states) < 1e-9);
        CU_ASSERT(largest_gap(rest.value, c->value, c->n_states) < 1e-9);
        CU_ASSERT_DOUBLE_EQUAL(rest.ergodic_cost[0], c->ergodic_cost, 1e-9);
        equilibrium_free(&rest);
        model_free(&m);
        schema_free(&features);
    }
}

static const game_rules POLICY_RULES[] = {
    {.costs = COSTS(0.01, 0.5, 0.05)},
    {.costs = COSTS(0, 0.5, 0.05)},
    {.costs = COSTS(1e-5, 0.5, 0.1)},
    {.costs = COSTS(0.05, 1, 0.4)},
    {.costs = COSTS(3, 0.5, 2)},
    {.costs = COSTS(0.003, 0.5, 0.05), .relative_entropy = 1, .size_scaling = 1}};

static void policy_iteration_agrees_with_lapack(void) {
    const size_t n_states[] = {2, 3, 3, 5, 8, 13, 32};
    schema features;
    model m;
    make_schema(COUNT(n_states), n_states, &features);
    draw_model(&features, 3, 2, &m);
    for (const game_rules *r = POLICY_RULES; r < POLICY_RULES + COUNT(POLICY_RULES); r++) {
        equilibrium rest;
        solve(r, &m, &rest);
        CU_ASSERT_EQUAL(count_unsolved(r, &m), 0);
        CU_ASSERT(rest.residuals.hjb < 1e-10 && rest.residuals.fokker_planck < 1e-10);
        for (size_t at = 0; at < COUNT(n_states) * m.components; at++) {
            size_t d = at / m.components, k = at % m.components, n = n_states[d];
            double theta[33], toll[33], pi[33], value[33], found[33];
            game_costs costs = r->costs;
            column(&m, m.theta, d, k, theta);
            costs.epsilon = entropy_terms(r, &m, d, k, toll);
            reference_game(&costs, n, theta, toll, pi, value);
            column(&m, m.pi, d, k, found);
            CU_ASSERT(largest_gap(found, pi, n) < 1e-9);
            column(&m, rest.value, d, k, found);
            CU_ASSERT(largest_gap(found, value, n) < 1e-9);
            CU_ASSERT_DOUBLE_EQUAL(rest.ergodic_cost[at], value[n], 1e-9);
        }
        equilibrium_free(&rest);
    }
    model_free(&m);
    schema_free(&features);
}

static void a_wrong_pi_shows_in_the_residual(void) {
    schema features;
    model m;
    equilibrium rest;
    make_schema(1, (size_t[]){5}, &features);
    draw_model(&features, 2, 3, &m);
    memcpy(m.pi, m.theta, theta_size(&m) * sizeof(double));
    MUST(find_equilibrium(communicator_of(MPI_COMM_WORLD), best_kernel(), POLICY_RULES, &m, &rest));
    CU_ASSERT(rest.residuals.fokker_planck > 1e-3);
    equilibrium_free(&rest);
    model_free(&m);
    schema_free(&features);
}

/* Two equal states that all but never mix: too ill-conditioned for the lanes, and then for any. */
static void what_the_lanes_leave_is_solved_or_refused(void) {
    schema features;
    model m;
    games all;
    timing clock = {0};
    make_schema(2, (size_t[]){2, 2}, &features);
    draw_model(&features, 1, 4, &m);
    memcpy(m.theta, (double[]){0.5, 0.5, 0.9, 0.1}, 4 * sizeof(double));
    game_rules rules = {.costs = COSTS(0.05, 0.5, 2)};
    CU_ASSERT_EQUAL(count_unsolved(&rules, &m), 1);
    solve(&rules, &m, NULL);
    CU_ASSERT(largest_gap(m.pi, (double[]){0.5, 0.5, 1, 0}, 4) < 1e-5);
    MUST(model_games_create(communicator_of(MPI_COMM_WORLD), best_kernel(), &features, &rules, 1,
                            &all));
    CU_ASSERT_EQUAL(play_games(&all, 0, &m, &clock), MFGMIX_BAD_INPUT);
    CU_ASSERT_PTR_NOT_NULL(strstr(failure_message(), "feature 'V1'"));
    games_free(&all);
    model_free(&m);
    schema_free(&features);
}

/* pi + epsilon log pi + toll - theta is the same in all states. */
static void check_reduced(const game_rules *rules, model *m) {
    size_t longest = longest_distribution(m->features);
    double *theta = take(3 * longest, sizeof *theta), *pi = theta + longest, *toll = pi + longest;
    solve(rules, m, NULL);
    for (size_t d = 0; d < n_distributions(m->features); d++)
        for (size_t k = 0; k < m->components; k++) {
            double epsilon = entropy_terms(rules, m, d, k, toll), sum = 0;
            size_t n = distribution_size(m->features, d);
            column(m, m->theta, d, k, theta);
            column(m, m->pi, d, k, pi);
            for (size_t i = 0; i < n; i++) {
                sum += pi[i];
                toll[i] += pi[i] + epsilon * log(pi[i]) - theta[i];
            }
            CU_ASSERT(fabs(sum - 1) < 1e-12 && largest_gap(toll, toll + 1, n - 1) < 1e-11);
        }
    free(theta);
}

static void the_reduced_kernel_meets_the_conditions_of_the_game(void) {
    const size_t n_states[] = {1, 2, 2, 3, 8, 33, MOST_STATES};
    schema features;
    model m;
    make_schema(COUNT(n_states), n_states, &features);
    draw_model(&features, 7, 5, &m);
    for (int power = -7; power <= 1; power++)
        for (int halves = 0; halves <= 2; halves++) {
            game_rules rules = {.costs = COSTS(pow(10, power), 0.5, 0),
                                .relative_entropy = halves / 2.0,
                                .size_scaling = halves / 2.0};
            check_reduced(&rules, &m);
            CU_ASSERT_EQUAL(count_unsolved(&rules, &m), 0);
        }
    model_free(&m);
    schema_free(&features);
}

static void a_multinomial_component_plays_one_game_over_all_features(void) {
    for (size_t n = 3; n < 5000; n *= 11) {
        schema features;
        model m;
        MUST(schema_create_multinomial(n, &features));
        draw_model(&features, 2, 6, &m);
        for (int power = -9; power < 0; power += 2) {
            game_rules rules = {.costs = COSTS(pow(10, power), 0.5, 0),
                                .relative_entropy = power % 3 == 0};
            check_reduced(&rules, &m);
            game_inputs in;
            game_batch batch;
            const size_t n = features.n_categories;
            double *theta = take(2 * n, sizeof *theta);
            copy_strided(theta, 1, m.theta, m.components, n);
            MUST(game_batch_create(best_kernel(), n / GAME_LANES + 1, false, &batch));
            MUST(game_inputs_create(&features, m.components, &in));
            game_inputs_begin(&in, &rules, &m);
            game_inputs_take_all(&in, theta);
            CU_ASSERT(game_batch_solve_long(&batch, &in, 0, theta + n));
            free(theta);
            game_batch_free(&batch);
            game_inputs_free(&in);
        }
        model_free(&m);
        schema_free(&features);
    }
}

static void check_same_bits(const game_rules *rules, model *m) {
    size_t bytes = theta_size(m) * sizeof(double);
    double *first = take(bytes, 1);
    equilibrium alone, shared;
    solve_with(communicator_of(MPI_COMM_SELF), best_kernel(), rules, m, &alone);
    memcpy(first, m->pi, bytes);
    for (size_t i = 0; i < COUNT(KERNELS); i++) {
        const kernel *chosen = NULL;
        if (kernel_select(KERNELS[i], &chosen)) {
            printf("\nSKIPPED the %s kernel, which this processor cannot run\n", KERNELS[i]);
            continue;
        }
        memset(m->pi, 0, bytes);
        solve_with(communicator_of(MPI_COMM_WORLD), chosen, rules, m, &shared);
        CU_ASSERT(same_bits(m->pi, first, bytes) && same_bits(shared.value, alone.value, bytes));
        CU_ASSERT(same_bits(shared.ergodic_cost, alone.ergodic_cost,
                            n_distributions(m->features) * m->components * sizeof(double)));
        equilibrium_free(&shared);
    }
    equilibrium_free(&alone);
    free(first);
}

static void the_bits_depend_on_neither_the_kernel_nor_the_ranks(void) {
    const game_rules coupled = {.costs = COSTS(1e-3, 0.5, 0), .spatial = 0.3, .ordinal = 0.7};
    const game_rules relative = {
        .costs = COSTS(1e-4, 0.5, 0), .relative_entropy = 1, .size_scaling = 1};
    schema features;
    model m;
    make_schema(12, (size_t[]){9, 9, 9, 9, 9, 9, 9, 9, 9, 9, 9, 9}, &features);
    features.height = 3;
    features.width = 4;
    draw_model(&features, 5, 7, &m);
    for (size_t i = 0; i < COUNT(POLICY_RULES); i++)
        check_same_bits(POLICY_RULES + i, &m);
    check_same_bits(&coupled, &m);
    model_free(&m);
    schema_free(&features);
    MUST(schema_create_multinomial(1000, &features));
    draw_model(&features, 2, 8, &m);
    check_same_bits(&relative, &m);
    model_free(&m);
    schema_free(&features);
}

CU_TestInfo TESTS[] = {TEST(the_lanes_meet_the_reference_cases),
                       TEST(policy_iteration_agrees_with_lapack),
                       TEST(a_wrong_pi_shows_in_the_residual),
                       TEST(what_the_lanes_leave_is_solved_or_refused),
                       TEST(the_reduced_kernel_meets_the_conditions_of_the_game),
                       TEST(a_multinomial_component_plays_one_game_over_all_features),
                       TEST(the_bits_depend_on_neither_the_kernel_nor_the_ranks),
                       CU_TEST_INFO_NULL};
