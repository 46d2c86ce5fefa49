/* Whole fits give the same bits on 1, 2, 3 and 7 ranks, in one group or several. */
/* Ranks: 7 */
#include "outcome/outcome.h"
#include "problem.h"

/* A hash of the model, its statistics and every row's responsibilities. */
static uint64_t fit_and_hash(const problem *p, const settings *s, communicator ranks) {
    shard rows;
    timing clock = {0};
    selection fit;
    outcome o;
    posterior gamma;
    problem_shard(p, ranks, &rows);
    MUST(selection_create(s, &rows, NULL, &clock, &fit));
    while (!selection_is_done(&fit))
        MUST(selection_step(&fit));
    const model *m = &fit.winner.model;
    const bool has_pairs = p->features.n_categories < 1000;
    MUST(outcome_create(&fit, &(group_fits){0}, has_pairs, &o));
    MUST(posterior_create(s->kernel, &rows, m, &gamma));

    uint64_t hash = 0;
    for (size_t n = 0; n < rows.n_rows; n++)
        hash += hash_bytes(rows.first_row + n, posterior_row(&gamma, n, NULL),
                           m->components * sizeof(double));
    MPI_Allreduce(MPI_IN_PLACE, &hash, 1, MPI_UINT64_T, MPI_SUM, ranks.comm);
    size_t n_features = p->shape.n_features;
    model whole, with_value = *m;
    with_value.theta = o.equilibrium.value;
    MUST(model_create(&p->features, m->components, &whole));
    model_gather(&whole, &with_value);
    hash = hash_bytes(hash + fit.passes, whole.pi, model_size(&whole) * sizeof(double));
    hash = hash_bytes(hash, fit.candidates, fit.n_candidates * CANDIDATE_FIELDS * sizeof(double));
    hash = hash_bytes(hash, whole.theta, theta_size(&whole) * sizeof(double));
    model_free(&whole);
    hash = hash_bytes(hash, o.bivariate, has_pairs ? n_features * n_features * sizeof(double) : 0);
    hash = hash_bytes(hash, o.fitted.statistics, sizeof o.fitted.statistics);
    hash = hash_bytes(hash, o.table.records, fit.n_candidates * TABLE_FIELDS * sizeof(double));
    CU_ASSERT(comm_alike(ranks, hash));
    posterior_free(&gamma);
    outcome_free(&o);
    selection_free(&fit);
    shard_free(&rows);
    return hash;
}

static void check(problem_shape shape, const char *const *words) {
    const int sizes[] = {1, 2, 3, 7, 7}, groups[] = {1, 2, 2, 1, 3};
    settings s = settings_from(words);
    problem p;
    problem_create(shape, &p);
    p.features.height = 1 + (shape.n_features % 2 == 0);
    p.features.width = shape.n_features / p.features.height;
    uint64_t expected = 0;
    for (size_t i = 0; i < COUNT(sizes); i++) {
        communicator ranks = first_ranks(sizes[i]);
        s.rank_groups = (size_t)groups[i];
        uint64_t hash = ranks.size ? fit_and_hash(&p, &s, ranks) : 0;
        expected = i == 0 ? hash : expected;
        CU_ASSERT(ranks.rank != 0 || hash == expected);
        leave_ranks(ranks);
    }
    problem_free(&p);
}

static void a_plain_fit_of_long_rows(void) {
    check((problem_shape){900, 300, {2}, 0, false, 1},
          (const char *[]){"components", "10", "search", "plain", "epsilon", "0.05",
                           "max-iterations", "15", NULL});
}

static void a_search_with_weights_missing_cells_and_repeated_rows(void) {
    for (int weighted = 0; weighted < 2; weighted++)
        check(
            (problem_shape){1500, 6, {2, 3}, 0.1, weighted, 2},
            (const char *[]){"components", "2:3", "effort", "0.005", "max-iterations", "60", NULL});
}

static void a_sweep_whose_tests_the_ranks_share(void) {
    check((problem_shape){600, 12, {2, 3}, 0, false, 9},
          (const char *[]){"components", "1:4", "effort", "0.001", NULL});
}

static void a_choice_on_held_out_rows(void) {
    check((problem_shape){300, 8, {4}, 0, false, 3},
          (const char *[]){"components", "2", "epsilon", "auto", "effort", "0.001", "tolerance",
                           "1e-3", NULL});
}

static void more_ranks_than_rows_or_features(void) {
    check((problem_shape){4, 3, {3}, 0, false, 4},
          (const char *[]){"components", "2", "effort", "0.001", NULL});
}

static void games_with_a_move_cost_or_spatial_coupling(void) {
    check((problem_shape){200, 12, {5}, 0, false, 5},
          (const char *[]){"components", "2", "search", "plain", "epsilon", "0.02", "move-cost",
                           "0.3", "spatial", "0.4", "max-iterations", "10", NULL});
}

static void wide_models_that_are_cut_into_blocks(void) {
    const problem_shape few = {40, 1300, {3, 30, 2}, 0.05, true, 6},
                        more = {500, 130, {120}, 0, false, 7};
    check(few, (const char *[]){"components", "2", "effort", "0.001", "max-iterations", "6", NULL});
    check(more, (const char *[]){"components", "10", "search", "plain", "accelerate", "on",
                                 "max-iterations", "9", NULL});
    check((problem_shape){300, 900, {4}, 0.7, false, 8},
          (const char *[]){"components", "7", "search", "plain", "accelerate", "on", "epsilon",
                           "0.01", "spatial", "0.3", "max-iterations", "9", NULL});
}

CU_TestInfo TESTS[] = {TEST(wide_models_that_are_cut_into_blocks),
                       TEST(a_plain_fit_of_long_rows),
                       TEST(a_search_with_weights_missing_cells_and_repeated_rows),
                       TEST(a_sweep_whose_tests_the_ranks_share),
                       TEST(a_choice_on_held_out_rows),
                       TEST(more_ranks_than_rows_or_features),
                       TEST(games_with_a_move_cost_or_spatial_coupling),
                       CU_TEST_INFO_NULL};
