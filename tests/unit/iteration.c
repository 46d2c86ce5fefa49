/* The iteration on every kernel, against a plain implementation. */
/* Ranks: 1 3 */
#include <math.h>

#include "mixture/engine.h"
#include "problem.h"

static double iterate(const kernel *chosen, const shard *rows, double epsilon, int count,
                      model *m) {
    const game_rules rules = {.costs.coupling_scale = 0.5};
    engine e;
    double log_likelihood = 0, residual = 0;
    start_engine_on(chosen, rows, &rules, m->components, &e);
    for (int i = 0; i < count; i++)
        MUST(engine_iterate(&e, epsilon, m, &log_likelihood, &residual));
    engine_free(&e);
    return log_likelihood;
}

static void check(problem_shape shape, size_t components, double epsilon, int count) {
    problem p;
    shard rows;
    model expected, first = {0};
    problem_create(shape, &p);
    problem_shard(&p, communicator_of(MPI_COMM_WORLD), &rows);
    random_model(&p.features, components, 7, &expected);
    double log_likelihood = 0;
    for (int i = 0; i < count; i++)
        log_likelihood = plain_iteration(&p, epsilon, &expected);

    for (size_t i = 0; i < COUNT(KERNELS); i++) {
        const kernel *chosen = NULL;
        if (kernel_select(KERNELS[i], &chosen)) {
            printf("\nSKIPPED the %s kernel, which this processor cannot run\n", KERNELS[i]);
            continue;
        }
        model m;
        random_model(&p.features, components, 7, &m);
        CU_ASSERT_DOUBLE_EQUAL(iterate(chosen, &rows, epsilon, count, &m) / log_likelihood, 1,
                               1e-8);
        CU_ASSERT(largest_gap(m.pi, expected.pi, model_size(&m)) < 1e-6);
        CU_ASSERT(!first.pi || same_bits(m.pi, first.pi, model_size(&m) * sizeof(double)));
        model_free(&first);
        first = m;
    }
    model_free(&first);
    model_free(&expected);
    shard_free(&rows);
    problem_free(&p);
}

static void five_iterations_agree_on_binary_and_grey_images(void) {
    for (int smooth = 0; smooth < 2; smooth++) {
        check((problem_shape){2500, 260, {2}, 0, false, 1}, 3, 0.05 * smooth, 5);
        check((problem_shape){2500, 45, {32}, 0, false, 2}, 3, 0.05 * smooth, 5);
        check((problem_shape){2500, 65, {32}, 0, false, 2}, 3, 0.05 * smooth, 5);
    }
}

static void every_arrangement_of_panels_agrees(void) {
    const size_t sizes[] = {1, 2, 3, 4, 5, 8, 9, 10, 12, 13, 16, 17, 27, 35};
    for (size_t i = 0; i < COUNT(sizes); i++) {
        check((problem_shape){601, 7, {2, 3, 4}, 0.1, true, i}, sizes[i], 0.01, 2);
        check((problem_shape){301, 63, {17, 9}, 0.05, false, i}, sizes[i], 0, 2);
    }
}

/* The first component is the largest, but rules out every row through its first three answers. */
static void the_largest_component_keeps_its_pi_if_it_gets_nothing(void) {
    enum { K = 5, WIDTH = 14 };
    problem p;
    shard rows;
    model m, before;
    problem_create((problem_shape){1501, WIDTH, {3}, 0, false, 6}, &p);
    for (size_t n = 0; n < p.shape.n_rows; n++)
        for (size_t d = 0; d < 3; d++)
            p.states[n * WIDTH + d] %= 2;
    problem_shard(&p, communicator_of(MPI_COMM_WORLD), &rows);
    random_model(&p.features, K, 1, &m);
    random_model(&p.features, K, 1, &before);
    for (size_t i = 0; i < 9; i++)
        before.pi[i * K] = m.pi[i * K] = i % 3 == 2;
    for (size_t k = 0; k < K; k++)
        model_alpha(&m)[k] = k ? 0.1 : 0.6;
    iterate(default_settings().kernel, &rows, 0, 1, &m);
    size_t moved = 0;
    for (size_t i = 0; i < theta_size(&m); i += K)
        moved += m.pi[i] != before.pi[i];
    CU_ASSERT(model_alpha(&m)[0] == 0 && moved == 0);
    model_free(&m);
    model_free(&before);
    shard_free(&rows);
    problem_free(&p);
}

static void features_wider_than_a_byte_agree(void) {
    check((problem_shape){900, 12, {255, 256, 257, 1024, 1, 510}, 0, false, 3}, 2, 0, 3);
    check((problem_shape){900, 6, {255, 256, 257, 1024, 1, 510}, 0.2, true, 4}, 2, 0.001, 2);
}

static void two_thousand_features_do_not_underflow(void) {
    check((problem_shape){60, 2000, {3}, 0, false, 5}, 2, 0, 2);
}

static void a_component_without_weight_keeps_its_pi(void) {
    problem p;
    shard rows;
    model m;
    problem_create((problem_shape){50, 40, {2}, 0, false, 6}, &p);
    problem_shard(&p, communicator_of(MPI_COMM_WORLD), &rows);
    random_model(&p.features, 2, 1, &m);
    for (size_t i = 0; i < p.features.n_categories; i++)
        m.pi[2 * i + 1] = (double)(i % 2);
    iterate(default_settings().kernel, &rows, 0.05, 3, &m);
    CU_ASSERT(model_alpha(&m)[0] == 1 && model_alpha(&m)[1] == 0);
    CU_ASSERT(m.pi[1] == 0 && m.pi[3] == 1);
    model_free(&m);
    shard_free(&rows);
    problem_free(&p);
}

/* The product of a row's probabilities is then the least that the short rows' kernel can meet. */
static void sixty_impossible_answers_do_not_underflow(void) {
    problem p;
    shard rows;
    model m;
    problem_create((problem_shape){8, 60, {2}, 0, false, 6}, &p);
    for (size_t i = 0; i < (size_t)8 * 60; i++)
        p.states[i] = 1;
    problem_shard(&p, communicator_of(MPI_COMM_WORLD), &rows);
    random_model(&p.features, 2, 1, &m);
    for (size_t i = 0; i < theta_size(&m); i++)
        m.pi[i] = i % 4 < 2;
    model_alpha(&m)[0] = 0.25;
    model_alpha(&m)[1] = 0.75;
    CU_ASSERT_DOUBLE_EQUAL(iterate(default_settings().kernel, &rows, 0, 1, &m), 8 * 60 * log(1e-10),
                           1e-8);
    CU_ASSERT_DOUBLE_EQUAL(model_alpha(&m)[0], 0.25, 1e-12);
    model_free(&m);
    shard_free(&rows);
    problem_free(&p);
}

CU_TestInfo TESTS[] = {TEST(five_iterations_agree_on_binary_and_grey_images),
                       TEST(every_arrangement_of_panels_agrees),
                       TEST(the_largest_component_keeps_its_pi_if_it_gets_nothing),
                       TEST(features_wider_than_a_byte_agree),
                       TEST(two_thousand_features_do_not_underflow),
                       TEST(a_component_without_weight_keeps_its_pi),
                       TEST(sixty_impossible_answers_do_not_underflow),
                       CU_TEST_INFO_NULL};
