/* The public API, through the shared library. */
/* Ranks: 1 3 */
#include <math.h>
#include <mfgmix/mfgmix.h>
#include <string.h>

#include "harness.h"

/* Two kinds of row that never mix, and one of weight 0. Only rank 0 holds them. */
enum { ROWS = 5, FEATURES = 3 };
static const size_t N_STATES[FEATURES] = {2, 3, 2};
static const int16_t STATES[ROWS * FEATURES] = {0, 0, 0, 0, 1, 0, 1, 2, 1, 1, MFGMIX_MISSING,
                                                1, 1, 2, 1};
static const double WEIGHTS[ROWS] = {4.5, 1.5, 1, 1, 0};

static size_t own_rows(void) {
    return communicator_of(MPI_COMM_WORLD).rank == 0 ? ROWS : 0;
}

static mfgmix_options *two_components(void) {
    mfgmix_options *options = NULL;
    MUST(mfgmix_options_create(&options));
    MUST(mfgmix_options_set(options, "components", "2"));
    MUST(mfgmix_options_set(options, "effort", "0.01"));
    return options;
}

static mfgmix_dataset *make_dataset(void) {
    mfgmix_dataset *data = NULL;
    MUST(mfgmix_dataset_create(MPI_COMM_WORLD, own_rows(), FEATURES, N_STATES, STATES, WEIGHTS,
                               &data));
    return data;
}

static void a_fit_finds_the_model_that_can_be_worked_out_by_hand(void) {
    const double expected_pi[] = {1, 0, 0, 0.75, 0.25, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 1, 0};
    mfgmix_options *options = two_components();
    mfgmix_dataset *data = make_dataset();
    mfgmix_model *model = NULL;
    double alpha[2], pi[COUNT(expected_pi)], gamma[2 * ROWS], each[ROWS], value = 0;
    MUST(mfgmix_fit(data, options, &model));
    MUST(mfgmix_predict(model, data, gamma, each));
    mfgmix_dataset_free(data);

    MUST(mfgmix_model_parameters(model, alpha, pi));
    CU_ASSERT_EQUAL(mfgmix_model_components(model), 2);
    CU_ASSERT(largest_gap(alpha, (double[]){0.75, 0.25}, 2) < 1e-9);
    CU_ASSERT(largest_gap(pi, expected_pi, COUNT(pi)) < 1e-9);
    CU_ASSERT(largest_gap(gamma, (double[]){1, 0, 1, 0, 0, 1, 0, 1, 0, 1}, 2 * own_rows()) < 1e-9);
    MUST(mfgmix_model_statistic(model, "log_likelihood", &value));
    CU_ASSERT_DOUBLE_EQUAL(value, 4.5 * log(0.5625) + 1.5 * log(0.1875) + 2 * log(0.25), 1e-8);
    MUST(mfgmix_model_statistic(model, "n_parameters", &value));
    CU_ASSERT(value == 9);
    CU_ASSERT_EQUAL(mfgmix_model_statistic(model, "luck", &value), MFGMIX_BAD_INPUT);
    mfgmix_model_free(model);
    mfgmix_options_free(options);
}

/* Only the first rank has a missing cell. */
static void ranks_may_differ_in_which_features_they_lack(void) {
    communicator world = communicator_of(MPI_COMM_WORLD);
    const int16_t lacking[] = {0, MFGMIX_MISSING, 0, 1, 2, 1}, whole[] = {0, 2, 0, 1, 2, 1};
    mfgmix_options *options = two_components();
    mfgmix_dataset *data = NULL;
    mfgmix_model *model = NULL;
    double value = 0;
    MUST(mfgmix_dataset_create(world.comm, 2, FEATURES, N_STATES, world.rank ? whole : lacking,
                               NULL, &data));
    MUST(mfgmix_fit(data, options, &model));
    MUST(mfgmix_model_statistic(model, "log_likelihood", &value));
    CU_ASSERT_DOUBLE_EQUAL(value, 2 * world.size * log(0.5), 1e-8);
    mfgmix_model_free(model);
    mfgmix_dataset_free(data);
    mfgmix_options_free(options);
}

static double towards_first_state(size_t state, const double *theta, size_t n, void *context) {
    (void)theta;
    return n == 3 && context ? NAN : 10.0 * (double)state;
}

static void a_fit_plays_the_callers_game_and_reports_its_failure(void) {
    mfgmix_options *options = two_components();
    mfgmix_dataset *data = make_dataset();
    mfgmix_model *model = NULL;
    double pi[2 * FEATURES * 3];
    MUST(mfgmix_options_set_costs(options, NULL, NULL, towards_first_state, NULL));
    MUST(mfgmix_options_set(options, "search", "plain"));
    MUST(mfgmix_fit(data, options, &model));
    MUST(mfgmix_model_parameters(model, NULL, pi));
    CU_ASSERT(largest_gap(pi, (double[]){1, 0, 0, 1, 0, 0, 1, 0, 0}, 9) == 0);
    mfgmix_model_free(model);

    /* Only the rank that owns the second feature meets the NaN. */
    MUST(mfgmix_options_set_costs(options, NULL, NULL, towards_first_state, options));
    CU_ASSERT_EQUAL(mfgmix_fit(data, options, &model), MFGMIX_BAD_INPUT);
    CU_ASSERT(!model && strstr(mfgmix_last_error(), "'V2'") &&
              strstr(mfgmix_last_error(), "finite"));
    mfgmix_dataset_free(data);
    mfgmix_options_free(options);
}

static void a_mistake_on_one_rank_fails_on_all(void) {
    communicator world = communicator_of(MPI_COMM_WORLD);
    const int16_t wrong[FEATURES] = {0, 3, 0};
    mfgmix_dataset *data = NULL;
    CU_ASSERT_EQUAL(mfgmix_dataset_create(world.comm, 1, FEATURES, N_STATES,
                                          world.rank == world.size - 1 ? wrong : STATES, NULL,
                                          &data),
                    MFGMIX_BAD_INPUT);
    CU_ASSERT(!data && strstr(mfgmix_last_error(), "row 0, feature 1"));

    mfgmix_options *options = two_components();
    mfgmix_model *model = NULL;
    data = make_dataset();
    MUST(mfgmix_options_set(options, "seed", world.rank == 1 ? "2" : "1"));
    CU_ASSERT_EQUAL(mfgmix_fit(data, options, &model),
                    world.size > 1 ? MFGMIX_BAD_INPUT : MFGMIX_OK);
    CU_ASSERT_EQUAL(mfgmix_options_set(options, "epsilon", "-1"), MFGMIX_BAD_INPUT);
    CU_ASSERT_EQUAL(mfgmix_options_set(options, "colour", "red"), MFGMIX_BAD_INPUT);
    mfgmix_model_free(model);
    mfgmix_dataset_free(data);
    mfgmix_options_free(options);
}

static void one_game_is_solved_in_both_forms(void) {
    mfgmix_options *options = two_components();
    double theta[2] = {0.8, 0.2}, pi[6], value[6], cost = 1;
    MUST(mfgmix_solve(options, 2, theta, pi, value, NULL, &cost));
    CU_ASSERT(largest_gap(pi, theta, 2) + fabs(value[1] - 0.3) + fabs(cost) < 1e-14);
    MUST(mfgmix_solve_horizon(options, 2, theta, 2, NULL, NULL, pi, value, NULL));
    CU_ASSERT(largest_gap(pi, (double[]){0.5, 0.5, 0.8, 0.2, 0.5, 0.5}, 6) < 1e-14);
    mfgmix_options_free(options);
}

CU_TestInfo TESTS[] = {TEST(a_fit_finds_the_model_that_can_be_worked_out_by_hand),
                       TEST(ranks_may_differ_in_which_features_they_lack),
                       TEST(a_fit_plays_the_callers_game_and_reports_its_failure),
                       TEST(a_mistake_on_one_rank_fails_on_all),
                       TEST(one_game_is_solved_in_both_forms),
                       CU_TEST_INFO_NULL};
