/* What is reported of a model's rows, against loops over the table itself. */
/* Ranks: 1 3 */
#include <math.h>

#include "outcome/outcome.h"
#include "problem.h"

static const state_index *row_of(const problem *p, size_t n) {
    return p->states + n * p->shape.n_features;
}

static void check_assessment(const problem *p, const shard *rows, const model *m,
                             const assessment *a) {
    const size_t components = m->components;
    double *gamma = take(components, sizeof *gamma), *assigned = take(components, sizeof *assigned);
    double uncertainty = 0, wrong_weight = 0, total = 0;
    size_t wrong = 0;
    for (size_t n = 0; n < p->shape.n_rows; n++) {
        const double log_likelihood = plain_responsibilities(m, row_of(p, n), gamma);
        size_t modal = 0;
        for (size_t k = 0; k < components; k++) {
            modal = gamma[k] > gamma[modal] ? k : modal;
            uncertainty -= gamma[k] > 0 ? p->weights[n] * gamma[k] * log(gamma[k]) : 0;
        }
        assigned[modal] += p->weights[n];
        wrong_weight += p->weights[n] * (1 - gamma[modal]);
        total += p->weights[n];
        const size_t own = n - rows->first_row;
        wrong +=
            own < rows->n_rows && (a->assignment[own] != (int32_t)modal ||
                                   !(fabs(a->sample_log_likelihood[own] - log_likelihood) < 1e-8));
    }
    CU_ASSERT_EQUAL(wrong, 0);
    CU_ASSERT(fabs(a->uncertainty - uncertainty) <= 1e-9 * uncertainty);
    CU_ASSERT(fabs(a->classes.misclassified - wrong_weight / total) < 1e-9);
    CU_ASSERT(largest_gap(a->classes.assigned_weight, assigned, components) < 1e-9);
    free(gamma);
    free(assigned);
}

static void assess_random_models(const problem *p, bool sparse) {
    const size_t sizes[] = {1, 2, 5, 9, 12, 21};
    shard rows;
    problem_shard(p, communicator_of(MPI_COMM_WORLD), &rows);
    CU_ASSERT_EQUAL(rows.sparse != NULL, sparse);
    for (size_t i = 0; i < COUNT(sizes); i++) {
        model m;
        assessment a;
        random_model(&p->features, sizes[i], i + 1, &m);
        MUST(assess(default_settings().kernel, &rows, &m, &a));
        check_assessment(p, &rows, &m, &a);
        assessment_free(&a);
        model_free(&m);
    }
    shard_free(&rows);
}

static void entropy_and_classes_follow_the_responsibilities_in_any_number_of_panels(void) {
    problem p;
    problem_create((problem_shape){1700, 12, {2, 3, 5}, 0.1, true, 1}, &p);
    assess_random_models(&p, false);
    problem_free(&p);

    problem_create((problem_shape){300, 1024, {2}, 0, false, 2}, &p);
    for (size_t i = 0; i < p.shape.n_rows * p.shape.n_features; i++)
        if (i % 31)
            p.states[i] = 0;
    assess_random_models(&p, true);
    problem_free(&p);
}

/* Every cell of the table counts in chi2, whether it occurs or not. */
static void check_goodness(const problem *p, const model *m, const double *statistics) {
    enum { FEATURES = 4, STATES = 3, CELLS = 81 };
    double observed[CELLS] = {0}, complete = 0, g2 = 0, chi2 = 0;
    for (size_t n = 0; n < p->shape.n_rows; n++) {
        int cell = 0;
        for (size_t d = 0; cell >= 0 && d < FEATURES; d++)
            cell = row_of(p, n)[d] == STATE_MISSING ? -1 : cell * STATES + row_of(p, n)[d];
        if (cell >= 0) {
            observed[cell] += p->weights[n];
            complete += p->weights[n];
        }
    }
    double *gamma = take(m->components, sizeof *gamma);
    for (int cell = 0; cell < CELLS; cell++) {
        state_index states[FEATURES];
        for (int d = FEATURES - 1, rest = cell; d >= 0; d--, rest /= STATES)
            states[d] = (state_index)(rest % STATES);
        const double expected = complete * exp(plain_responsibilities(m, states, gamma));
        g2 += observed[cell] > 0 ? 2 * observed[cell] * log(observed[cell] / expected) : 0;
        chi2 += pow(observed[cell] - expected, 2) / expected;
    }
    CU_ASSERT(fabs(statistics[STAT_COMPLETE_WEIGHT] - complete) < 1e-9);
    CU_ASSERT(fabs(statistics[STAT_G2] - g2) < 1e-5);
    CU_ASSERT(fabs(statistics[STAT_CHI2] - chi2) < 1e-5);
    free(gamma);
}

/* Returns the number of components chosen. */
static size_t check_outcome(const problem *p, const char *components, size_t groups) {
    settings s =
        settings_from((const char *[]){"components", components, "effort", "0.001",
                                       "max-iterations", "30", "standard-errors", "none", NULL});
    s.rank_groups = groups;
    shard rows;
    timing clock = {0};
    selection fit;
    outcome o;
    problem_shard(p, communicator_of(MPI_COMM_WORLD), &rows);
    MUST(selection_create(&s, &rows, NULL, &clock, &fit));
    while (!selection_is_done(&fit))
        MUST(selection_step(&fit));
    MUST(outcome_create(&fit, &(group_fits){0}, false, &o));
    const size_t chosen = fit.winner.model.components;
    check_assessment(p, &rows, &fit.winner.model, &o.assessment);
    check_goodness(p, &fit.winner.model, o.fitted.statistics);
    outcome_free(&o);
    selection_free(&fit);
    shard_free(&rows);
    return chosen;
}

static void equal_rows_share_a_cell_whatever_their_weights(void) {
    problem p;
    problem_create((problem_shape){500, 4, {3}, 0.1, true, 3}, &p);
    check_outcome(&p, "2", 1);
    for (size_t n = 0; n < p.shape.n_rows; n++)
        p.weights[n] = floor(p.weights[n]);
    check_outcome(&p, "2", 1);
    problem_free(&p);
}

static void an_outcome_describes_the_winner_whichever_model_was_fitted_last(void) {
    problem p;
    problem_create((problem_shape){500, 4, {3}, 0, false, 4}, &p);
    for (size_t groups = 1; groups <= 3; groups += 2) {
        CU_ASSERT(check_outcome(&p, "2:5", groups) < 5);
        check_outcome(&p, "3", groups);
    }
    problem_free(&p);
}

CU_TestInfo TESTS[] = {
    TEST(entropy_and_classes_follow_the_responsibilities_in_any_number_of_panels),
    TEST(equal_rows_share_a_cell_whatever_their_weights),
    TEST(an_outcome_describes_the_winner_whichever_model_was_fitted_last), CU_TEST_INFO_NULL};
