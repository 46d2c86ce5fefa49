/* Fits sparse rows of both families with a covariate, and scores them under the saved model. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <mfgmix/mfgmix.h>

enum { ROWS = 200, FEATURES = 1200, ENTRIES = 10 };

static void require(int holds, const char *what) {
    if (holds)
        return;
    (void)fprintf(stderr, "failed: %s\n", what);
    exit(1);
}

static void check_family(const size_t *n_states) {
    static int64_t row_start[ROWS + 1];
    static int32_t features[ROWS * ENTRIES];
    static double treated[ROWS], log_likelihood[ROWS];
    /* The odds of the second class are 1:4 without the treatment, and 4:1 with it. */
    for (int n = 0; n < ROWS; n++) {
        int second = (n % 5 == 0) != n % 2;
        treated[n] = n % 2;
        row_start[n + 1] = (n + 1) * ENTRIES;
        for (int i = 0; i < ENTRIES; i++)
            features[n * ENTRIES + i] = 600 * second + 2 * i + ((n * n + 3 * n * i + i) % 7 == 0);
    }
    mfgmix_dataset *data = NULL;
    mfgmix_options *options = NULL;
    mfgmix_model *fitted = NULL, *loaded = NULL;
    double coefficients[4], expected, sum = 0;
    require(!mfgmix_dataset_create_csr(MPI_COMM_WORLD, ROWS, FEATURES, n_states, row_start,
                                       features, NULL, NULL, &data) &&
                !mfgmix_dataset_set_covariates(data, 1, NULL, treated),
            "data");
    require(!mfgmix_options_create(&options) && !mfgmix_options_set(options, "components", "2") &&
                !mfgmix_options_set(options, "effort", "0.01") &&
                !mfgmix_fit(data, options, &fitted),
            "fit");
    require(!mfgmix_model_save(MPI_COMM_WORLD, fitted, "model.h5") &&
                !mfgmix_model_load(MPI_COMM_WORLD, "model.h5", 0, &loaded) &&
                !mfgmix_predict(loaded, data, NULL, log_likelihood),
            "predict");
    for (int n = 0; n < ROWS; n++)
        sum += log_likelihood[n];
    require(!mfgmix_model_statistic(fitted, "log_likelihood", &expected) &&
                fabs(sum - expected) < 1e-4,
            "log-likelihood");
    require(!mfgmix_model_coefficients(loaded, coefficients) &&
                fabs(fabs(coefficients[3]) - log(16)) < 1e-3,
            "slope");
    mfgmix_model_free(fitted);
    mfgmix_model_free(loaded);
    mfgmix_options_free(options);
    mfgmix_dataset_free(data);
}

int main(void) {
    static size_t n_states[FEATURES];
    for (int d = 0; d < FEATURES; d++)
        n_states[d] = 2;
    MPI_Init(NULL, NULL);
    check_family(n_states);
    check_family(NULL);
    MPI_Finalize();
    return 0;
}
