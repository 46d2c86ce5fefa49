/* The replicates of a bootstrap, and the data that it draws. */
/* Ranks: 1 */
#include <math.h>
#include <string.h>

#include "fit/bootstrap/null_data.h"
#include "fit/bootstrap/summary.h"
#include "problem.h"

enum { K = 4, REPLICATES = 40 };

/* Between component order[k] of `m` and component k of `reference`, over pi and alpha. */
static double distance(const model *reference, const model *m, const size_t *order) {
    double sum = 0;
    for (size_t row = 0; row <= m->features->n_categories; row++)
        for (size_t k = 0; k < K; k++)
            sum += pow(reference->pi[row * K + k] - m->pi[row * K + order[k]], 2);
    return sum;
}

static double least_distance(const model *reference, const model *m) {
    double least = INFINITY;
    for (size_t code = 0; code < (size_t)K * K * K * K; code++) {
        size_t order[K], used = 0;
        for (size_t k = 0, rest = code; k < K; k++, rest /= K) {
            order[k] = rest % K;
            used |= (size_t)1 << order[k];
        }
        if (used == (1 << K) - 1)
            least = fmin(least, distance(reference, m, order));
    }
    return least;
}

/* Runs from a model that fits badly go far, so their components often trade places. */
static void no_other_order_of_a_replicate_is_nearer_to_the_model(void) {
    problem p;
    shard rows;
    timing clock = {0};
    problem_create((problem_shape){60, 6, {2}, 0, false, 3}, &p);
    problem_shard(&p, communicator_of(MPI_COMM_WORLD), &rows);
    settings s = settings_from((const char *[]){"tolerance", "1e-4", NULL});
    for (uint64_t seed = 1; seed <= 3; seed++) {
        model given;
        bootstrap b;
        random_model(&p.features, K, seed, &given);
        MUST(bootstrap_create(&s, &rows, &given, NULL, REPLICATES, &clock, &b));
        while (!b.pool.is_done)
            MUST(pool_run(&b.pool, SIZE_MAX, 1));
        for (size_t r = 0; r < REPLICATES; r++) {
            model m = replicate_model(&b, r);
            double as_stored = distance(&given, &m, (const size_t[]){0, 1, 2, 3});
            CU_ASSERT(as_stored > 0 && as_stored <= least_distance(&given, &m) + 1e-12);
        }
        bootstrap_free(&b);
        model_free(&given);
    }
    shard_free(&rows);
    problem_free(&p);
}

static size_t count_missing(const shard *rows) {
    size_t count = 0;
    state_index states[5];
    for (size_t n = 0; n < rows->n_rows; n++) {
        shard_states(rows, n, states);
        for (size_t d = 0; d < COUNT(states); d++)
            count += states[d] == STATE_MISSING;
    }
    return count;
}

static void drawn_rows_are_people_or_sampled_rows_with_the_same_gaps(void) {
    problem p;
    model m;
    problem_create((problem_shape){2000, 5, {3}, 0.1, true, 1}, &p);
    random_model(&p.features, 2, 1, &m);
    for (weight_kind kind = WEIGHTS_FREQUENCY; kind <= WEIGHTS_SAMPLING; kind++) {
        shard rows, drawn;
        patterns real;
        problem_shard(&p, communicator_of(MPI_COMM_WORLD), &rows);
        rows.weight_kind = kind;
        MUST(patterns_create(&rows, &real));
        MUST(draw_null_rows(&real, &m, (random_stream){1, RANDOM_NULL_MODEL, 0}, &drawn));
        if (kind == WEIGHTS_FREQUENCY) {
            /* Each row's fraction of a person adds a variance of at most 1/4. */
            CU_ASSERT(!drawn.weighted &&
                      fabs(drawn.total_weight - rows.total_weight) < 4 * sqrt(2000 / 4.0));
        } else {
            CU_ASSERT(drawn.weighted && fabs(drawn.total_weight - rows.total_weight) < 1e-9);
            CU_ASSERT(drawn.total_rows <= 2000 && count_missing(&drawn) <= count_missing(&rows) &&
                      count_missing(&drawn) > count_missing(&rows) * 8 / 10);
        }
        shard_free(&drawn);
        patterns_free(&real);
        shard_free(&rows);
    }
    model_free(&m);
    problem_free(&p);
}

/* The one feature shows the class, whose odds are e^2 at z = 1 and e^-2 at z = -1. */
static void drawn_rows_follow_their_covariates(void) {
    enum { ROWS = 4000 };
    problem p;
    shard rows, drawn;
    patterns real;
    model m;
    problem_create((problem_shape){ROWS, 1, {2}, 0, false, 1}, &p);
    problem_shard(&p, communicator_of(MPI_COMM_WORLD), &rows);
    p.features.covariates =
        (design){.n_slopes = 1, .n_columns = 1, .first_slope = (size_t[]){0, 1}};
    rows.terms = take(ROWS, sizeof *rows.terms);
    for (size_t n = 0; n < ROWS; n++)
        rows.terms[n] = n % 2 ? 1 : -1;
    MUST(model_create(&p.features, 2, &m));
    memcpy(m.pi, (const double[]){1, 0, 0, 1, 0.5, 0.5, 0, 0, 0, 2}, 10 * sizeof(double));
    MUST(patterns_create(&rows, &real));
    MUST(draw_null_rows(&real, &m, (random_stream){1, RANDOM_NULL_MODEL, 0}, &drawn));
    double agreeing = 0;
    for (size_t n = 0; n < drawn.n_rows; n++) {
        state_index state = 0;
        shard_states(&drawn, n, &state);
        agreeing += (state == 1) == (drawn.terms[n] > 0);
    }
    CU_ASSERT_DOUBLE_EQUAL(agreeing / ROWS, 1 / (1 + exp(-2)), 0.02);
    shard_free(&drawn);
    patterns_free(&real);
    shard_free(&rows);
    model_free(&m);
    p.features.covariates = (design){0};
    problem_free(&p);
}

CU_TestInfo TESTS[] = {TEST(drawn_rows_follow_their_covariates),
                       TEST(no_other_order_of_a_replicate_is_nearer_to_the_model),
                       TEST(drawn_rows_are_people_or_sampled_rows_with_the_same_gaps),
                       CU_TEST_INFO_NULL};
