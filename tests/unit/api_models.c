/* The public API's models, callbacks, sparse rows and covariates. */
/* Ranks: 1 3 */
#include <math.h>
#include <mfgmix/mfgmix.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "harness.h"

/* Rows of all 0 or all 1, so the components are known: where the covariate is 10 the second kind
   has odds of 1 to 3, and where it is 12 of 3 to 2. */
enum { ROWS = 4, FEATURES = 3 };
static const size_t N_STATES[FEATURES] = {2, 2, 2};
static const int16_t STATES[ROWS * FEATURES] = {0, 0, 0, 1, 1, 1, 0, 0, 0, 1, 1, 1};
static const double WEIGHTS[ROWS] = {30, 10, 20, 30}, COVARIATE[ROWS] = {10, 10, 12, 12};

static communicator world(void) {
    return communicator_of(MPI_COMM_WORLD);
}

static range own_rows(void) {
    return partition(ROWS, world().rank, world().size);
}

static mfgmix_options *quick(const char *components) {
    mfgmix_options *options = NULL;
    MUST(mfgmix_options_create(&options));
    if (components)
        MUST(mfgmix_options_set(options, "components", components));
    MUST(mfgmix_options_set(options, "effort", "0.002"));
    return options;
}

static mfgmix_dataset *make_dataset(bool with_covariate) {
    range own = own_rows();
    mfgmix_dataset *data = NULL;
    MUST(mfgmix_dataset_create(MPI_COMM_WORLD, own.count, FEATURES, N_STATES,
                               STATES + own.first * FEATURES, WEIGHTS + own.first, &data));
    if (with_covariate)
        MUST(
            mfgmix_dataset_set_covariates(data, 1, (const char *[]){"age"}, COVARIATE + own.first));
    return data;
}

static bool refused(mfgmix_status status, const char *words) {
    return status == MFGMIX_BAD_INPUT && strstr(mfgmix_last_error(), words);
}

static void a_model_from_parameters_predicts_by_bayes_rule(void) {
    double alpha[] = {0.25, 0.75}, pi[] = {.5, .5, .5, .5, .5, .5, .2, .8, .2, .8, .2, .8};
    double gamma[2 * ROWS], each[ROWS];
    mfgmix_dataset *data = make_dataset(false);
    mfgmix_model *model = NULL;
    MUST(mfgmix_model_create(2, FEATURES, N_STATES, alpha, pi, &model));
    MUST(mfgmix_predict(model, data, gamma, each));
    for (size_t n = 0; n < own_rows().count; n++) {
        double first = 0.25 / 8, second = 0.75 * pow((own_rows().first + n) % 2 ? 0.8 : 0.2, 3);
        CU_ASSERT_DOUBLE_EQUAL(gamma[2 * n], first / (first + second), 1e-9);
        CU_ASSERT_DOUBLE_EQUAL(each[n], log(first + second), 1e-9);
    }
    mfgmix_model_free(model);
    pi[7] = 0.9;
    CU_ASSERT(
        refused(mfgmix_model_create(2, FEATURES, N_STATES, alpha, pi, &model), "component 1") &&
        !model);
    mfgmix_dataset_free(data);
}

static void a_start_keeps_its_order_of_components(void) {
    const double alpha[] = {0.5, 0.5}, pi[] = {.4, .6, .4, .6, .4, .6, .6, .4, .6, .4, .6, .4};
    mfgmix_options *options = quick(NULL);
    mfgmix_dataset *data = make_dataset(false);
    mfgmix_model *start = NULL, *model = NULL;
    double found[2];
    MUST(mfgmix_model_create(2, FEATURES, N_STATES, alpha, pi, &start));
    MUST(mfgmix_fit_from(data, options, start, &model));
    MUST(mfgmix_model_parameters(model, found, NULL));
    CU_ASSERT(largest_gap(found, (double[]){4. / 9, 5. / 9}, 2) < 1e-6);
    mfgmix_model_free(model);
    MUST(mfgmix_options_set(options, "components", "3"));
    CU_ASSERT(refused(mfgmix_fit_from(data, options, start, &model), "the start has 2 components"));
    mfgmix_model_free(start);
    mfgmix_dataset_free(data);
    mfgmix_options_free(options);
}

static void check_regression(const mfgmix_model *model) {
    double coefficients[4], slope = log(4.5) / 2, gamma[2], age = 14;
    MUST(mfgmix_model_coefficients(model, coefficients));
    CU_ASSERT(largest_gap(coefficients, (double[]){0, -log(3) - 10 * slope, 0, slope}, 4) < 1e-4);
    CU_ASSERT_STRING_EQUAL(mfgmix_model_covariate_name(model, 0, NULL), "age");

    /* A row without answers has its class weights as responsibilities. */
    const int16_t blank[FEATURES] = {MFGMIX_MISSING, MFGMIX_MISSING, MFGMIX_MISSING};
    mfgmix_dataset *row = NULL;
    MUST(mfgmix_dataset_create(MPI_COMM_SELF, 1, FEATURES, N_STATES, blank, NULL, &row));
    CU_ASSERT(refused(mfgmix_predict(model, row, gamma, NULL), "1 covariates"));
    MUST(mfgmix_dataset_set_covariates(row, 1, NULL, &age));
    MUST(mfgmix_predict(model, row, gamma, NULL));
    CU_ASSERT_DOUBLE_EQUAL(gamma[1] / gamma[0], 1.5 * 4.5, 1e-3);
    mfgmix_dataset_free(row);
}

/* The second kind of row is given no weight where the covariate is 10. */
static void a_coefficient_that_runs_to_infinity_is_withheld_even_from_a_file(void) {
    const double weights[ROWS] = {30, 0, 20, 30};
    range own = own_rows();
    mfgmix_options *options = quick("2");
    mfgmix_dataset *data = NULL;
    mfgmix_model *models[2] = {NULL};
    MUST(mfgmix_dataset_create(MPI_COMM_WORLD, own.count, FEATURES, N_STATES,
                               STATES + own.first * FEATURES, weights + own.first, &data));
    MUST(mfgmix_dataset_set_covariates(data, 1, NULL, COVARIATE + own.first));
    MUST(mfgmix_fit(data, options, &models[0]));
    char path[64];
    (void)snprintf(path, sizeof path, "separated-%d.h5", (int)getpid());
    comm_broadcast(world(), path, sizeof path, 0);
    MUST(mfgmix_model_save(MPI_COMM_WORLD, models[0], path));
    MUST(mfgmix_model_load(MPI_COMM_WORLD, path, 0, &models[1]));
    for (size_t i = 0; i < 2; i++) {
        double coefficients[4];
        MUST(mfgmix_model_coefficients(models[i], coefficients));
        CU_ASSERT(isnan(coefficients[1]) && isnan(coefficients[3]) && coefficients[2] == 0);
        mfgmix_model_free(models[i]);
    }
    if (world().rank == 0)
        CU_ASSERT(remove(path) == 0);
    mfgmix_dataset_free(data);
    mfgmix_options_free(options);
}

static void a_regression_finds_the_odds_and_survives_a_file(void) {
    mfgmix_options *options = quick("2");
    mfgmix_dataset *data = make_dataset(true);
    mfgmix_model *model = NULL, *loaded = NULL;
    MUST(mfgmix_fit(data, options, &model));
    mfgmix_dataset_free(data);
    check_regression(model);

    char path[64];
    (void)snprintf(path, sizeof path, "model-%d.h5", (int)getpid());
    comm_broadcast(world(), path, sizeof path, 0);
    MUST(mfgmix_model_save(MPI_COMM_WORLD, model, path));
    MUST(mfgmix_model_load(MPI_COMM_WORLD, path, 0, &loaded));
    check_regression(loaded);
    double pi[2][2 * FEATURES * 2], bic[2];
    for (size_t i = 0; i < 2; i++) {
        MUST(mfgmix_model_parameters(i ? loaded : model, NULL, pi[i]));
        MUST(mfgmix_model_statistic(i ? loaded : model, "bic", &bic[i]));
    }
    CU_ASSERT(same_bits(pi[0], pi[1], sizeof pi[0]) && bic[0] == bic[1]);
    CU_ASSERT(mfgmix_model_features(loaded) == FEATURES && mfgmix_model_states(loaded, 2) == 2);
    mfgmix_model_free(loaded);
    CU_ASSERT(refused(mfgmix_model_load(MPI_COMM_WORLD, path, 5, &loaded), "5 components") &&
              !loaded);
    CU_ASSERT(world().rank > 0 || remove(path) == 0);
    mfgmix_model_free(model);
    mfgmix_options_free(options);
}

static void a_missing_or_constant_covariate_is_refused(void) {
    const double lacking[ROWS] = {1, 2, 3, NAN}, constant[ROWS] = {7, 7, 7, 7};
    mfgmix_options *options = quick("2");
    mfgmix_dataset *data = make_dataset(false);
    mfgmix_model *model = NULL;
    CU_ASSERT(
        refused(mfgmix_dataset_set_covariates(data, 1, NULL, lacking + own_rows().first), "'x1'"));
    MUST(mfgmix_dataset_set_covariates(data, 1, NULL, constant));
    CU_ASSERT(refused(mfgmix_fit(data, options, &model), "same value"));
    mfgmix_dataset_free(data);
    mfgmix_options_free(options);
}

static void sparse_rows_give_the_bits_of_dense_ones(void) {
    const int64_t row_start[ROWS + 1] = {0, 0, 3, 3, 6};
    int32_t features[] = {2, 0, 1, 0, 1, 2};
    range own = own_rows();
    mfgmix_options *options = quick("2");
    mfgmix_dataset *data[2] = {make_dataset(false), NULL};
    MUST(mfgmix_dataset_create_csr(MPI_COMM_WORLD, own.count, FEATURES, N_STATES,
                                   row_start + own.first, features, NULL, WEIGHTS + own.first,
                                   &data[1]));
    double parameters[2][2 + 2 * FEATURES * 2];
    for (size_t i = 0; i < 2; i++) {
        mfgmix_model *model = NULL;
        MUST(mfgmix_fit(data[i], options, &model));
        MUST(mfgmix_model_parameters(model, parameters[i], parameters[i] + 2));
        mfgmix_model_free(model);
        mfgmix_dataset_free(data[i]);
    }
    CU_ASSERT(same_bits(parameters[0], parameters[1], sizeof parameters[0]));
    const char *const faults[] = {"feature 2 twice", "feature 3 is not"};
    for (int32_t i = 0; i < 2; i++) {
        features[2] = 2 + i;
        CU_ASSERT(
            refused(mfgmix_dataset_create_csr(MPI_COMM_WORLD, own.count, FEATURES, N_STATES,
                                              row_start + own.first, features, NULL, NULL, data),
                    faults[i]));
    }
    mfgmix_options_free(options);
}

static void one_multinomial_has_the_shares_of_the_counts(void) {
    const int64_t row_start[] = {0, 2, 4};
    const int32_t features[] = {0, 1, 2, 0}, counts[] = {3, 1, 4, 2};
    mfgmix_options *options = quick("1");
    mfgmix_dataset *data = NULL;
    mfgmix_model *model = NULL;
    double pi[FEATURES], value = 0;
    MUST(mfgmix_dataset_create_csr(MPI_COMM_WORLD, world().rank ? 0 : 2, FEATURES, NULL, row_start,
                                   features, counts, NULL, &data));
    MUST(mfgmix_fit(data, options, &model));
    MUST(mfgmix_model_parameters(model, NULL, pi));
    MUST(mfgmix_model_statistic(model, "log_likelihood", &value));
    CU_ASSERT(largest_gap(pi, (double[]){0.5, 0.1, 0.4}, FEATURES) < 1e-9);
    CU_ASSERT_DOUBLE_EQUAL(value, log(4 * 15 * pow(0.5, 5) * 0.1 * pow(0.4, 4)), 1e-7);
    mfgmix_model_free(model);
    mfgmix_dataset_free(data);
    mfgmix_options_free(options);
}

typedef struct {
    size_t calls, stop_at;
    double fraction;
    bool capped;
} watcher;

static int on_progress(double fraction, size_t passes, void *context) {
    watcher *seen = context;
    (void)passes;
    seen->fraction = fraction;
    return ++seen->calls == seen->stop_at;
}

static void on_warning(const char *message, void *context) {
    ((watcher *)context)->capped |= strstr(message, "--max-iterations") != NULL;
}

static void one_rank_can_stop_a_fit_and_warnings_reach_the_caller(void) {
    mfgmix_options *options = quick("2");
    mfgmix_dataset *data = make_dataset(false);
    mfgmix_model *model = NULL;
    watcher seen = {.stop_at = 2};
    bool is_last = world().rank == world().size - 1;
    MUST(mfgmix_options_set(options, "rank-groups", "1"));
    MUST(mfgmix_options_set_callbacks(options, is_last ? on_progress : NULL, NULL, &seen));
    CU_ASSERT_EQUAL(mfgmix_fit(data, options, &model), MFGMIX_STOPPED);
    double alpha[2] = {0, 0};
    CU_ASSERT(seen.calls == (is_last ? 2 : 0) && mfgmix_model_components(model) == 2);
    MUST(mfgmix_model_parameters(model, alpha, NULL));
    CU_ASSERT_DOUBLE_EQUAL(alpha[0] + alpha[1], 1, 1e-12);
    mfgmix_model_free(model);

    seen = (watcher){0};
    MUST(mfgmix_options_set(options, "search", "plain"));
    MUST(mfgmix_options_set(options, "max-iterations", "2"));
    MUST(mfgmix_options_set_callbacks(options, on_progress, on_warning, &seen));
    MUST(mfgmix_fit(data, options, &model));
    CU_ASSERT(seen.fraction == 1 && (seen.capped || world().rank > 0));
    mfgmix_model_free(model);
    mfgmix_dataset_free(data);
    mfgmix_options_free(options);
}

/* Several ranks divide this model, so each must be given the others' parts. */
static void a_stopped_wide_fit_is_that_of_as_many_iterations(void) {
    enum { OWN_ROWS = 10, WIDE = 4000, VALUES = 2 * WIDE * 2 };
    static size_t n_states[WIDE];
    static int16_t states[OWN_ROWS * WIDE];
    static double pi[2][VALUES];
    uint64_t seed = (uint64_t)world().rank;
    for (size_t i = 0; i < COUNT(states); i++) {
        n_states[i % WIDE] = 2;
        states[i] = (int16_t)(next_uniform(&seed) < 0.3);
    }
    mfgmix_options *options = quick("2");
    mfgmix_dataset *data = NULL;
    MUST(mfgmix_dataset_create(MPI_COMM_WORLD, OWN_ROWS, WIDE, n_states, states, NULL, &data));
    MUST(mfgmix_options_set(options, "search", "plain"));
    MUST(mfgmix_options_set(options, "tolerance", "0"));
    for (size_t stops = 0; stops < 2; stops++) {
        mfgmix_model *model = NULL;
        watcher seen = {.stop_at = stops};
        double alpha[2] = {0, 0};
        MUST(mfgmix_options_set(options, "max-iterations", stops ? "9" : "1"));
        MUST(mfgmix_options_set_callbacks(options, on_progress, on_warning, &seen));
        CU_ASSERT_EQUAL(mfgmix_fit(data, options, &model), stops ? MFGMIX_STOPPED : MFGMIX_OK);
        MUST(mfgmix_model_parameters(model, alpha, pi[stops]));
        mfgmix_model_free(model);
    }
    /* Only a finished fit puts its components in order. */
    bool swapped = same_bits(pi[0], pi[1] + VALUES / 2, sizeof pi[0] / 2);
    CU_ASSERT(swapped || same_bits(pi[0], pi[1], sizeof pi[0]));
    mfgmix_dataset_free(data);
    mfgmix_options_free(options);
}

static void messages_name_options(void) {
    mfgmix_options *options = quick(NULL);
    mfgmix_dataset *data = make_dataset(false);
    mfgmix_model *model = NULL;
    CU_ASSERT(refused(mfgmix_fit(data, options, &model), "--components"));
    MUST(mfgmix_options_set(options, "components", "2"));
    MUST(mfgmix_options_set(options, "spatial", "0.5"));
    CU_ASSERT(refused(mfgmix_fit(data, options, &model), "--shape"));
    MUST(mfgmix_options_set(options, "move-cost", "1"));
    MUST(mfgmix_options_set(options, "solver", "reduced"));
    CU_ASSERT(refused(mfgmix_solve(options, 2, (double[]){0.5, 0.5}, NULL, NULL, NULL, NULL),
                      "--solver auto"));
    mfgmix_dataset_free(data);
    mfgmix_options_free(options);
}

CU_TestInfo TESTS[] = {TEST(a_model_from_parameters_predicts_by_bayes_rule),
                       TEST(a_start_keeps_its_order_of_components),
                       TEST(a_regression_finds_the_odds_and_survives_a_file),
                       TEST(a_coefficient_that_runs_to_infinity_is_withheld_even_from_a_file),
                       TEST(a_missing_or_constant_covariate_is_refused),
                       TEST(sparse_rows_give_the_bits_of_dense_ones),
                       TEST(one_multinomial_has_the_shares_of_the_counts),
                       TEST(one_rank_can_stop_a_fit_and_warnings_reach_the_caller),
                       TEST(a_stopped_wide_fit_is_that_of_as_many_iterations),
                       TEST(messages_name_options),
                       CU_TEST_INFO_NULL};
