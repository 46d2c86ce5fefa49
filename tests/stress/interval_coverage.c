/* The coverage of 95% intervals over simulated studies, in one process: see interval-coverage.

   Three classes answer six binary items, after Vermunt (Political Analysis 18, 2010): the first
   agrees with all, the second with three, and the third with none, each with a given probability. A
   normal covariate moves the class weights, and a normal outcome has a mean for each class. */
#include <math.h>
#include <stdio.h>

#include "data/covariates.h"
#include "fit/selection.h"
#include "inference/distal.h"
#include "inference/errors.h"
#include "mixture/prior.h"

enum { CLASSES = 3, ITEMS = 6, N_ESTIMATES = 3 };

static const double INTERCEPT[] = {0, -0.4, -0.9}, SLOPE[] = {0, 0.8, -0.5}, MEAN[] = {0, 0.5, 1};

static void must(mfgmix_status status) {
    if (status) {
        (void)fprintf(stderr, "%s\n", failure_message());
        exit(2);
    }
}

static double normal(void) {
    double radius = sqrt(-2 * log(1 - drand48()));
    return radius * cos(2 * M_PI * drand48());
}

static bool agrees(size_t k, size_t item) {
    return k == 0 || (k == 1 && item < ITEMS / 2);
}

/* The same seed gives the same study. */
static void draw_study(long seed, size_t n_rows, double fidelity, schema *features, shard *rows) {
    const size_t n_states[ITEMS] = {2, 2, 2, 2, 2, 2};
    must(schema_create(ITEMS, n_states, features));
    must(schema_name_the_rest(features));
    must(shard_create(communicator_of(MPI_COMM_SELF), features, NULL, n_rows, rows));
    mfgmix_status status = MFGMIX_OK;
    side_column *side = allocate(2, sizeof *side, &status);
    must(status);
    for (size_t c = 0; c < 2; c++)
        side[c] = (side_column){.name = copy_string(c ? "y" : "x", &status),
                                .role = c ? AS_OUTCOME : AS_COVARIATE,
                                .value = allocate(n_rows, sizeof(double), &status)};
    must(status);
    srand48(seed);
    for (size_t n = 0; n < n_rows; n++) {
        double x = side[0].value[n] = normal(), odds[CLASSES], total = 0;
        for (size_t k = 0; k < CLASSES; k++)
            total += odds[k] = exp(INTERCEPT[k] + SLOPE[k] * x);
        double u = drand48() * total;
        size_t k = (size_t)(u > odds[0]) + (u > odds[0] + odds[1]);
        state_index states[ITEMS];
        for (size_t item = 0; item < ITEMS; item++)
            states[item] = (state_index)((drand48() < fidelity) == agrees(k, item));
        side[1].value[n] = MEAN[k] + normal();
        must(shard_append(rows, states, (row_facts){1, (int64_t)n, LABEL_MISSING, false}));
    }
    must(shard_finish(rows, MFGMIX_OK));
    must(shard_pack(rows));
    rows->side = (side_data){.n_columns = 2, .column = side};
}

/* Orders the classes as the true ones are, by how many items they agree with. */
static void fit_classes(const settings *s, const shard *rows, model *m) {
    timing clock = {0};
    selection fit;
    must(selection_create(s, rows, NULL, &clock, &fit));
    while (!selection_is_done(&fit))
        must(selection_step(&fit));
    must(model_create(rows->features, CLASSES, m));
    model_copy(m, &fit.winner.model);
    selection_free(&fit);
    double agreement[CLASSES] = {0};
    size_t order[CLASSES] = {0};
    for (size_t i = 0; i < ITEMS * CLASSES; i++)
        agreement[i % CLASSES] += m->pi[(2 * (i / CLASSES) + 1) * CLASSES + i % CLASSES];
    for (size_t k = 0; k < CLASSES; k++)
        order[(agreement[(k + 1) % 3] > agreement[k]) + (agreement[(k + 2) % 3] > agreement[k])] =
            k;
    model_select(m, order, CLASSES, agreement);
}

/* A missing error covers nothing. */
static bool covers(const double *estimate, const double *error, size_t at, double truth) {
    return error && fabs(estimate[at] - truth) <= 1.959964 * error[at];
}

static void run_three_step(const settings *s, const shard *rows, size_t *covered) {
    model m;
    stepwise steps;
    covariate_relation regression;
    distal_outcome outcome;
    fit_classes(s, rows, &m);
    must(stepwise_create(s->kernel, rows, &m, true, METHOD_ML, false, ERRORS_AUTO, &steps));
    must(relate_covariates(&steps, &regression));
    covered[1] += covers(regression.coefficient, regression.errors.error, CLASSES + 1, SLOPE[1]);
    covariate_relation_free(&regression);
    stepwise_free(&steps);
    must(stepwise_create(s->kernel, rows, &m, true, METHOD_BCH, false, ERRORS_AUTO, &steps));
    must(relate_outcome(&steps, &rows->side.column[1], &outcome));
    covered[2] += covers(outcome.mean, outcome.error, 1, MEAN[1]);
    distal_outcome_free(&outcome);
    stepwise_free(&steps);
    model_free(&m);
}

static void run_one_step(const settings *s, const shard *rows, size_t *covered) {
    model m;
    observations data;
    standard_errors errors;
    double coefficients[2 * CLASSES];
    fit_classes(s, rows, &m);
    model_coefficients(&m, coefficients);
    must(observations_create(rows, &data));
    must(estimate_errors(&data, &m, default_errors(rows), &errors));
    covered[0] += covers(coefficients, errors.coefficients.error, CLASSES + 1, SLOPE[1]);
    standard_errors_free(&errors);
    observations_free(&data);
    model_free(&m);
}

int main(int argc, char **argv) {
    static const char *const names[] = {"one-step slope", "three-step ML slope", "BCH mean"};
    MPI_Init(&argc, &argv);
    size_t studies = 0, n_rows = 0, covered[N_ESTIMATES] = {0};
    double fidelity = 0;
    must(argc == 4 ? count_between(argv[1], 1, 1000000, &studies) : bad_input("see the script"));
    must(count_between(argv[2], 100, 1000000, &n_rows));
    must(real_between(argv[3], 0.5, 1, &fidelity));
    settings s = default_settings();
    must(settings_set(&s, "components", "3"));
    must(settings_set(&s, "effort", "0.01"));
    for (size_t study = 0; study < studies; study++) {
        schema features;
        shard rows;
        draw_study((long)(scramble(study) >> 1), n_rows, fidelity, &features, &rows);
        run_three_step(&s, &rows, covered);
        must(covariates_attach(&rows, &features));
        run_one_step(&s, &rows, covered);
        shard_free(&rows);
        schema_free(&features);
    }
    bool passed = true;
    for (size_t i = 0; i < N_ESTIMATES; i++) {
        double percent = 100 * (double)covered[i] / (double)studies;
        (void)printf("%-20s %.1f%% of %zu studies\n", names[i], percent, studies);
        passed = passed && percent >= 92 && percent <= 98;
    }
    MPI_Finalize();
    return !passed;
}
