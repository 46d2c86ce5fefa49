/* Each kind of search gives the same bits on one rank without a stop as on three that rebuild it
   from its serialised state again and again. */
/* Ranks: 3 */
#include "base/tape.h"
#include "problem.h"
#include "search/serial.h"

enum { K = 4, CAPACITY = K + SPARE_COMPONENTS };

typedef enum { ON_SAMPLE, ANNEALED_TABLE, FROZEN } search_kind;

static search_plan short_plan(const settings *s, const engine *e, search_kind kind) {
    search_plan plan = plan_search(s, e->data, K, 0, NULL);
    CU_ASSERT(plan.anneal == (kind != ON_SAMPLE) && plan.frozen == (kind == FROZEN));
    plan.sample = kind == ON_SAMPLE ? 100 : 0;
    plan.waves = 3;
    plan.first = (wave_plan){1, 0, 9};
    plan.later = (wave_plan){1, 70, 9};
    plan.starts = plan.round_size = 2;
    return plan;
}

static void rebuild(engine *e, search_plan plan, tape *saved, serial_search *s) {
    serial_serialise(tape_write(saved), "search", s);
    MUST(tape_end(saved));
    serial_free(s);
    MUST(serial_create(e->data->rows->features, CAPACITY, s));
    serial_serialise(tape_read(saved, saved->content.values, saved->content.count), "search", s);
    MUST(tape_end(saved));
    MUST(serial_reattach(s, e, plan));
}

/* Leaves the findings on the tape. */
static void search_on(communicator ranks, const problem *p, search_kind kind, tape *result) {
    settings s = default_settings();
    shard rows;
    engine e;
    serial_search search;
    problem_shard(p, ranks, &rows);
    start_engine_on(s.kernel, &rows, &s.rules, CAPACITY, &e);
    MUST(serial_create(&p->features, CAPACITY, &search));
    search_plan plan = short_plan(&s, &e, kind);
    MUST(serial_begin(&search, &e, plan));
    for (size_t pass = 1; !serial_is_done(&search); pass++) {
        CU_ASSERT_FATAL(pass < 2000);
        if (ranks.size > 1 && pass % 11 == 0)
            rebuild(&e, plan, result, &search);
        MUST(serial_step(&search));
    }
    /* The value belongs to all rows, not to a sample. */
    CU_ASSERT(search.found.best.log_likelihood ==
              engine_log_likelihood(&e, &search.found.best.model));
    findings_serialise(tape_write(result), "found", &search.found);
    MUST(tape_end(result));
    serial_free(&search);
    engine_free(&e);
    shard_free(&rows);
}

static void check(problem_shape shape, search_kind kind) {
    problem p;
    tape alone = {0}, together = {0};
    problem_create(shape, &p);
    search_on(communicator_of(MPI_COMM_SELF), &p, kind, &alone);
    search_on(communicator_of(MPI_COMM_WORLD), &p, kind, &together);
    CU_ASSERT(alone.content.count == together.content.count &&
              same_bits(alone.content.values, together.content.values,
                        alone.content.count * sizeof(double)));
    tape_free(&alone);
    tape_free(&together);
    problem_free(&p);
}

static void a_search_on_a_sample(void) {
    check((problem_shape){500, 12, {2, 3}, 0.05, true, 1}, ON_SAMPLE);
}

static void a_table_that_is_annealed(void) {
    check((problem_shape){60, 14, {2, 4}, 0.05, true, 2}, ANNEALED_TABLE);
}

static void wide_rows_with_a_spectral_start(void) {
    check((problem_shape){40, 200, {2, 3}, 0.05, false, 3}, FROZEN);
}

/* With no moves at all, the doubled components alone must keep the smaller model's likelihood. */
static void growth_ends_no_lower_than_the_smaller_model(void) {
    problem p;
    shard rows;
    engine e;
    search_task t;
    model smaller;
    settings s = default_settings();
    problem_create((problem_shape){200, 9, {3}, 0.05, true, 4}, &p);
    problem_shard(&p, communicator_of(MPI_COMM_SELF), &rows);
    start_engine_on(s.kernel, &rows, &s.rules, CAPACITY, &e);
    MUST(task_create(&p.features, CAPACITY, &t));
    random_model(&p.features, K - 2, 1, &smaller);
    for (int i = 0; i < 300; i++)
        plain_iteration(&p, 0, &smaller);
    double before = engine_log_likelihood(&e, &smaller);
    for (size_t patience = 0; patience <= 4; patience += 4) {
        search_plan plan = plan_search(&s, e.data, K, 0, NULL);
        plan.growth.patience = patience;
        plan.max_iterations = patience ? 100 : 1;
        MUST(task_begin_growth(&t, &e, plan, &smaller));
        while (!task_is_done(&t))
            MUST(task_step(&t));
        CU_ASSERT(t.found.best.model.components == K);
        CU_ASSERT(t.found.best.log_likelihood > before + (patience ? 10 : -1e-8));
    }
    model_free(&smaller);
    task_free(&t);
    engine_free(&e);
    shard_free(&rows);
    problem_free(&p);
}

CU_TestInfo TESTS[] = {TEST(a_search_on_a_sample), TEST(a_table_that_is_annealed),
                       TEST(wide_rows_with_a_spectral_start),
                       TEST(growth_ends_no_lower_than_the_smaller_model), CU_TEST_INFO_NULL};
