/* A job that is rebuilt from its serialised state after every pass or few, on changing numbers of
   ranks and of groups, ends as an uninterrupted one does. The state is kept in memory here; the
   program's tests use files. */
/* Ranks: 3 */
#include <string.h>

#include "fit/bootstrap/bootstrap.h"
#include "fit/groups/task_records.h"
#include "fit/selection.h"
#include "problem.h"

/* A fit or, given `fitted`, a bootstrap. */
typedef struct {
    settings settings;
    const model *fitted, *smaller;
} task;

/* What a checkpoint would hold. */
typedef struct {
    tape ledger;
    series tasks;
    size_t passes;
} saved;

static void append_from(communicator ranks, int root, const series *part, series *list) {
    size_t count = part->count, before = list->count;
    comm_broadcast(ranks, &count, sizeof count, root);
    MUST(series_resize(this_rank_alone(), list, before + count));
    if (count && ranks.rank == root && part->values)
        memcpy(list->values + before, part->values, count * sizeof(double));
    if (count)
        comm_broadcast(ranks, list->values + before, count * sizeof(double), root);
}

static void save(task_pool *pool, saved *state) {
    MUST(pool_share(pool));
    tape portions = {0};
    pool->methods->list_ledger(tape_write(&portions), pool->job);
    MUST(tape_end(&portions));
    const range all = {0, tape_whole_length(&portions)};
    MUST(series_resize(this_rank_alone(), &state->ledger.content, all.count));
    tape_collect(&portions, ranks_across(pool->groups->grid.features), all,
                 state->ledger.content.values);
    tape_free(&portions);
    series own;
    MUST(pool_suspend(pool, &own));
    for (int root = 0; root < pool->groups->all.size; root++)
        append_from(pool->groups->all, root, &own, &state->tasks);
    free(own.values);
    state->passes = pool->passes;
}

static mfgmix_status read_tasks(const void *tasks, range wanted, double *values) {
    memcpy(values, ((const series *)tasks)->values + wanted.first, wanted.count * sizeof *values);
    return MFGMIX_OK;
}

/* Builds the job, loads the state unless it is empty, makes `passes` or ends, and saves. */
static bool launch(const task *job, const shard *rows, size_t passes, saved *state) {
    timing clock = {0};
    selection fit = {0};
    bootstrap boot = {0};
    MUST(job->fitted
             ? bootstrap_create(&job->settings, rows, job->fitted, job->smaller, 3, &clock, &boot)
             : selection_create(&job->settings, rows, NULL, &clock, &fit));
    task_pool *pool = job->fitted ? &boot.pool : &fit.pool;
    const series *ledger = &state->ledger.content;
    if (ledger->count) {
        pool->methods->list_ledger(tape_read(&state->ledger, ledger->values, ledger->count),
                                   pool->job);
        MUST(tape_end(&state->ledger));
        MUST(pool_resume(pool, read_tasks, &state->tasks, state->tasks.count));
        state->tasks.count = 0;
        CU_ASSERT(pool->passes == state->passes);
    }
    size_t last = pool->passes + passes;
    while (!pool->is_done && pool->passes < last)
        MUST(pool_run(pool, last - pool->passes, 1));
    bool done = pool->is_done;
    CU_ASSERT(done ? pool->passes <= last : pool->passes == last);
    save(pool, state);
    selection_free(&fit);
    bootstrap_free(&boot);
    return done;
}

static void share_list(communicator world, series *list) {
    series copy = {0};
    append_from(world, 0, list, &copy);
    free(list->values);
    *list = copy;
}

static void saved_free(saved *state) {
    tape_free(&state->ledger);
    free(state->tasks.values);
}

static void check(const problem *p, task job) {
    enum { N_SIZES = 3 };
    communicator world = communicator_of(MPI_COMM_WORLD), ranks[N_SIZES];
    shard rows[N_SIZES] = {0};
    for (int i = 0; i < N_SIZES; i++) {
        ranks[i] = first_ranks(i + 1);
        if (ranks[i].size)
            problem_shard(p, ranks[i], &rows[i]);
    }
    saved whole = {0}, pieces = {0};
    size_t turn = 0, groups = job.settings.rank_groups;
    /* One rank stops after every pass. Several, which cost far more to set up, make a few. */
    for (bool done = false; !done; turn++) {
        CU_ASSERT_FATAL(turn < 500);
        size_t i = turn % 2 ? 0 : 1 + turn / 2 % 2;
        job.settings.rank_groups = groups ? groups : 1 + (turn / 2 + 1) % 3;
        for (size_t n = 0; ranks[i].size && !done && n < (i ? 1 : 10 + 10 * turn); n++)
            done = launch(&job, &rows[i], i ? 11 : 1, &pieces);
        done = comm_any(world, done);
        share_list(world, &pieces.ledger.content);
        share_list(world, &pieces.tasks);
        comm_broadcast(world, &pieces.passes, sizeof pieces.passes, 0);
    }
    if (ranks[0].size) {
        const series *once = &whole.ledger.content, *often = &pieces.ledger.content;
        CU_ASSERT(launch(&job, &rows[0], 1000000, &whole) && turn > 4);
        CU_ASSERT(once->count == often->count &&
                  same_bits(once->values, often->values, once->count * sizeof(double)));
    }
    for (int i = 0; i < N_SIZES; i++) {
        shard_free(&rows[i]);
        leave_ranks(ranks[i]);
    }
    saved_free(&whole);
    saved_free(&pieces);
}

static void check_fit(const char *const *words) {
    problem p;
    problem_create((problem_shape){120, 7, {2, 3}, 0.05, false, 1}, &p);
    check(&p, (task){settings_from(words), NULL, NULL});
    problem_free(&p);
}

static void a_default_search_with_bold_moves(void) {
    check_fit((const char *[]){"components", "4", "effort", "0.026", NULL});
}

static void a_sweep_that_grows_each_k(void) {
    check_fit((const char *[]){"components", "1:4", "effort", "0.001", "tolerance", "1e-3", NULL});
}

static void a_choice_of_k_and_epsilon(void) {
    check_fit((const char *[]){"components", "1:2", "epsilon", "auto", "effort", "0.001",
                               "tolerance", "1e-3", NULL});
}

static void several_plain_starts(void) {
    check_fit((const char *[]){"components", "3", "search", "plain", "starts", "4",
                               "max-iterations", "40", NULL});
}

/* Two and three ranks cut this model into blocks, and with it the vectors of each acceleration. */
static void a_wide_model(void) {
    problem p;
    problem_create((problem_shape){400, 130, {26}, 0.96, false, 3}, &p);
    for (size_t i = 0; i < 2; i++)
        check(&p, (task){settings_from((const char *[]){
                             "components", "4", "search", "plain", "accelerate", "on",
                             "rank-groups", "1", "feature-blocks", "3", "tolerance", "0", "epsilon",
                             i ? "1e-4" : "0", "max-iterations", "125", NULL}),
                         NULL, NULL});
    problem_free(&p);
}

static void a_bootstrap_with_a_test(void) {
    problem p;
    model fitted, smaller;
    problem_create((problem_shape){80, 5, {2, 3}, 0.05, false, 2}, &p);
    random_model(&p.features, 2, 1, &fitted);
    random_model(&p.features, 1, 2, &smaller);
    settings s = settings_from((const char *[]){"effort", "0.01", "max-iterations", "30", NULL});
    check(&p, (task){s, &fitted, &smaller});
    model_free(&fitted);
    model_free(&smaller);
    problem_free(&p);
}

CU_TestInfo TESTS[] = {TEST(a_default_search_with_bold_moves),
                       TEST(a_sweep_that_grows_each_k),
                       TEST(a_choice_of_k_and_epsilon),
                       TEST(several_plain_starts),
                       TEST(a_bootstrap_with_a_test),
                       TEST(a_wide_model),
                       CU_TEST_INFO_NULL};
