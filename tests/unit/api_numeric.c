/* The public API's continuous features, counts and joined items. */
/* Ranks: 1 3 */
#include <math.h>
#include <mfgmix/mfgmix.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "harness.h"

/* Two classes that lie 1,000 apart, so each one's estimates are its own moments. The first has the
   means 2 and 3 and the variance 2/3. The second has 1,002 and 0.5, and the variance 4. */
enum { ROWS = 5 };
static const double NUMBERS[ROWS * 2] = {1, 2, 2, NAN, 3, 4, 1000, 0, 1004, 1};

static range own_rows(size_t count) {
    const communicator world = communicator_of(MPI_COMM_WORLD);
    return partition(count, world.rank, world.size);
}

static mfgmix_status create(const double *numbers, mfgmix_dataset **data) {
    const range own = own_rows(ROWS);
    return mfgmix_dataset_create_mixed(MPI_COMM_WORLD, own.count, 0, NULL, NULL, 1, 1,
                                       numbers + 2 * own.first, NULL, data);
}

static mfgmix_status fit(const mfgmix_dataset *data, const char *components, const char *variances,
                         mfgmix_model **model) {
    mfgmix_options *options = NULL;
    MUST(mfgmix_options_create(&options));
    MUST(mfgmix_options_set(options, "components", components));
    MUST(mfgmix_options_set(options, "variances", variances));
    MUST(mfgmix_options_set(options, "effort", "0.002"));
    mfgmix_status status = mfgmix_fit(data, options, model);
    mfgmix_options_free(options);
    return status;
}

static void far_classes_have_their_own_moments_even_from_a_file(void) {
    mfgmix_dataset *data = NULL;
    mfgmix_model *fitted = NULL, *model = NULL;
    char path[64];
    long id = getpid();
    MPI_Bcast(&id, 1, MPI_LONG, 0, MPI_COMM_WORLD);
    (void)snprintf(path, sizeof path, "api_numeric_%ld.h5", id);
    MUST(create(NUMBERS, &data));
    MUST(fit(data, "2", "varying", &fitted));
    MUST(mfgmix_model_save(MPI_COMM_WORLD, fitted, path));
    MUST(mfgmix_model_load(MPI_COMM_WORLD, path, 0, &model));
    (void)unlink(path);
    double found[6], each[ROWS];
    MUST(mfgmix_model_moments(model, found, found + 2, found + 4));
    CU_ASSERT(largest_gap(found, (double[]){2, 1002, 2. / 3, 4, 3, 0.5}, 6) < 1e-6);
    CU_ASSERT(mfgmix_model_continuous(model) == 1 && mfgmix_model_counts(model) == 1);
    CU_ASSERT_STRING_EQUAL(mfgmix_model_numeric_name(model, 1), "V2");
    MUST(mfgmix_predict(model, data, NULL, each));
    const double second_row = log(0.6) - log(2 * M_PI * 2 / 3) / 2;
    const range own = own_rows(ROWS);
    CU_ASSERT(1 - own.first >= own.count || fabs(each[1 - own.first] - second_row) < 1e-6);
    mfgmix_model_free(model);
    mfgmix_model_free(fitted);
    mfgmix_dataset_free(data);
}

static void equal_variances_pool_the_classes(void) {
    mfgmix_dataset *data = NULL;
    mfgmix_model *model = NULL;
    double variance[2];
    MUST(create(NUMBERS, &data));
    MUST(fit(data, "2", "equal", &model));
    MUST(mfgmix_model_moments(model, NULL, variance, NULL));
    CU_ASSERT(largest_gap(variance, (double[]){2, 2}, 2) < 1e-6);
    mfgmix_model_free(model);
    mfgmix_dataset_free(data);
}

static void bad_counts_and_collapse_are_refused(void) {
    mfgmix_dataset *data = NULL;
    mfgmix_model *model = NULL;
    CU_ASSERT(create((double[]){1, 2, 2, 0, 3, 4, 5, 0, 6, 1.5}, &data) == MFGMIX_BAD_INPUT &&
              strstr(mfgmix_last_error(), "1.5 is not a count"));
    MUST(create((double[]){0, 0, 0, 0, 0, 0, 7, 9, 7, 9}, &data));
    CU_ASSERT(fit(data, "2", "varying", &model) == MFGMIX_BAD_INPUT &&
              strstr(mfgmix_last_error(), "'V1' collapsed"));
    mfgmix_dataset_free(data);
}

/* One class of two joined items is their table, which independence would not give. */
static void joined_items_keep_their_table(void) {
    const int16_t states[] = {0, 0, 0, 1, 1, 0, 1, 1};
    const double weights[] = {4, 1, 2, 3};
    const range own = own_rows(4);
    mfgmix_dataset *data = NULL;
    mfgmix_model *model = NULL;
    double pi[12];
    MUST(mfgmix_dataset_create(MPI_COMM_WORLD, own.count, 2, (size_t[]){2, 2},
                               states + 2 * own.first, weights + own.first, &data));
    CU_ASSERT(mfgmix_dataset_join(data, "V1+V3") == MFGMIX_BAD_INPUT);
    MUST(mfgmix_dataset_join(data, "V1+V2"));
    MUST(fit(data, "1", "equal", &model));
    MUST(mfgmix_model_parameters(model, NULL, pi));
    CU_ASSERT(largest_gap(pi, (double[]){.5, .5, 0, 0, .6, .4, 0, 0, .4, .1, .2, .3}, 12) < 1e-9);
    mfgmix_model_free(model);
    mfgmix_dataset_free(data);
}

CU_TestInfo TESTS[] = {TEST(far_classes_have_their_own_moments_even_from_a_file),
                       TEST(equal_variances_pool_the_classes),
                       TEST(bad_counts_and_collapse_are_refused),
                       TEST(joined_items_keep_their_table), CU_TEST_INFO_NULL};
