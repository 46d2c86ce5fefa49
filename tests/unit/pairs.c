/* Counts over the rows' states, against loops over the table itself. */
/* Ranks: 1 3 */
#include <math.h>

#include "options/settings.h"
#include "problem.h"
#include "stats/goodness.h"

/* The chance of a state in one of the two classes, given what the row says of that feature. */
static double chance_of(const model *m, const state_index *row, size_t d, size_t state, size_t k) {
    return row[d] == STATE_MISSING ? m->pi[2 * (m->features->first_category[d] + state) + k]
                                   : (size_t)row[d] == state;
}

/* `first` is each row's posterior of the first class. */
static double residual_of(const problem *p, const model *m, const double *first, size_t d,
                          size_t e) {
    const size_t n_d = states_of(&p->features, d), n_e = states_of(&p->features, e);
    if (n_d < 2 || n_e < 2)
        return 0;
    double *seen = take(n_d * n_e, sizeof *seen), total = 0, both = 0, pearson = 0;
    bool *occurs = take(n_d + n_e, sizeof *occurs);
    for (size_t n = 0; n < p->shape.n_rows; n++) {
        const state_index *row = p->states + n * p->shape.n_features;
        total += p->weights[n];
        if (row[d] != STATE_MISSING && row[e] != STATE_MISSING) {
            seen[(size_t)row[d] * n_e + (size_t)row[e]] += p->weights[n];
            both += p->weights[n];
            occurs[row[d]] = occurs[n_d + (size_t)row[e]] = true;
            continue;
        }
        for (size_t cell = 0; cell < n_d * n_e; cell++)
            for (size_t k = 0; k < 2; k++)
                seen[cell] += p->weights[n] * (k ? 1 - first[n] : first[n]) *
                              chance_of(m, row, d, cell / n_e, k) *
                              chance_of(m, row, e, cell % n_e, k);
    }
    for (size_t cell = 0; cell < n_d * n_e; cell++) {
        const size_t i = p->features.first_category[d] + cell / n_e,
                     j = p->features.first_category[e] + cell % n_e;
        double due = 0;
        for (size_t k = 0; k < 2; k++)
            due += model_alpha(m)[k] * m->pi[2 * i + k] * m->pi[2 * j + k];
        pearson += pow(seen[cell] - total * due, 2) / (both * due);
    }
    double lines[2] = {-1, -1};
    for (size_t i = 0; i < n_d + n_e; i++)
        lines[i >= n_d] += occurs[i];
    free(seen);
    free(occurs);
    return pearson / (lines[0] * lines[1]);
}

static double *first_posteriors(const problem *p, const model *m) {
    double *first = take(p->shape.n_rows, sizeof *first);
    for (size_t n = 0; n < p->shape.n_rows; n++) {
        const state_index *row = p->states + n * p->shape.n_features;
        double odds = model_alpha(m)[1] / model_alpha(m)[0];
        for (size_t d = 0; d < p->shape.n_features; d++)
            if (row[d] != STATE_MISSING) {
                const double *pi = m->pi + 2 * (p->features.first_category[d] + (size_t)row[d]);
                odds *= pi[1] / pi[0];
            }
        first[n] = 1 / (1 + odds);
    }
    return first;
}

static void check_residuals(problem_shape shape) {
    problem p;
    shard rows;
    model m;
    double *found = NULL;
    problem_create(shape, &p);
    problem_shard(&p, communicator_of(MPI_COMM_WORLD), &rows);
    random_model(&p.features, 2, shape.seed, &m);
    MUST(bivariate_residuals(default_settings().kernel, &rows, &m, &found));
    double *first = first_posteriors(&p, &m);
    size_t wrong = 0;
    for (size_t d = 0, n = shape.n_features; d < n; d++)
        for (size_t e = d + 1; e < n; e++) {
            double right = residual_of(&p, &m, first, d, e);
            wrong += !(fabs(found[d * n + e] - right) <= 1e-7 * right) ||
                     found[e * n + d] != found[d * n + e];
        }
    CU_ASSERT_EQUAL(wrong, 0);
    free(found);
    free(first);
    model_free(&m);
    shard_free(&rows);
    problem_free(&p);
}

/* One rank counts pairs of codes, and three have too few rows each for that. */
static void bivariate_residuals_are_those_of_the_two_way_tables(void) {
    check_residuals((problem_shape){10007, 40, {2, 3, 1, 5}, 0.1, true, 1});
    /* These features spread over several columns, and their tables over several bands. */
    check_residuals((problem_shape){10007, 14, {2, 2, 3, 300, 2}, 0.05, false, 2});
}

static void ranks_with_many_rows_add_their_pairs_of_codes(void) {
    check_residuals((problem_shape){30011, 9, {4}, 0, true, 3});
}

static void a_state_counts_as_seen_however_late_it_comes_unless_it_has_no_weight(void) {
    enum { ROWS = 33000, FEATURES = 30 };
    problem p;
    shard rows;
    problem_create((problem_shape){ROWS, FEATURES, {3}, 0.1, false, 4}, &p);
    for (size_t i = 0; i < (size_t)ROWS * FEATURES; i++)
        if (i % FEATURES >= 20 && p.states[i] == 2)
            p.states[i] = 0;
    const size_t only_row[] = {0, 2047, 2048, 10240, ROWS - 1, 5000};
    for (size_t i = 0; i < COUNT(only_row); i++)
        p.states[only_row[i] * FEATURES + 20 + i] = 2;
    p.weights[5000] = 0;
    problem_shard(&p, communicator_of(MPI_COMM_WORLD), &rows);
    double parameters = 0, cells = 0;
    MUST(count_observed_states(&rows, &parameters, &cells));
    CU_ASSERT_DOUBLE_EQUAL(parameters, 25 * 2 + 5, 0);
    shard_free(&rows);
    problem_free(&p);
}

CU_TestInfo TESTS[] = {TEST(bivariate_residuals_are_those_of_the_two_way_tables),
                       TEST(ranks_with_many_rows_add_their_pairs_of_codes),
                       TEST(a_state_counts_as_seen_however_late_it_comes_unless_it_has_no_weight),
                       CU_TEST_INFO_NULL};
