/* A job that is rebuilt from its serialised state before every step, on changing numbers of ranks,
   ends as an uninterrupted one does. The state is kept in memory here; the program's tests use
   files. */
/* Ranks: 3 */
#include <string.h>

#include "base/text.h"
#include "fit/bootstrap.h"
#include "fit/selection.h"
#include "problem.h"

typedef struct {
    serialiser base;
    text bytes;
    size_t at;
} tape;

static size_t field_size(field_kind kind, size_t count) {
    return count * (kind == FIELD_COUNT ? sizeof(size_t) : sizeof(double));
}

static mfgmix_status record(serialiser *self, const char *name, field_kind kind, void *values,
                            size_t count) {
    text *bytes = &((tape *)self)->bytes;
    text_append(bytes, name, strlen(name) + 1);
    text_append(bytes, values, field_size(kind, count));
    return bytes->status;
}

static mfgmix_status replay(serialiser *self, const char *name, field_kind kind, void *values,
                            size_t count) {
    tape *t = (tape *)self;
    if (strcmp(t->bytes.bytes + t->at, name) != 0)
        return failure("%s was not recorded next", name);
    t->at += strlen(name) + 1;
    memcpy(values, t->bytes.bytes + t->at, field_size(kind, count));
    t->at += field_size(kind, count);
    return MFGMIX_OK;
}

/* A fit or, given `fitted`, a bootstrap. */
typedef struct {
    settings settings;
    const model *fitted, *smaller;
} task;

/* Builds the job, loads the tape unless it is empty, takes up to `steps` steps, and records. */
static bool launch(const task *job, const shard *rows, size_t steps, tape *t) {
    timing clock = {0};
    selection fit = {0};
    bootstrap boot = {0};
    MUST(job->fitted
             ? bootstrap_create(&job->settings, rows, job->fitted, job->smaller, 2, &clock, &boot)
             : selection_create(&job->settings, rows, NULL, &clock, &fit));
    *t = (tape){.base.field = replay, .bytes = t->bytes};
    if (t->bytes.length && job->fitted) {
        bootstrap_serialise(&t->base, &boot);
        MUST(bootstrap_reattach(&boot));
    } else if (t->bytes.length) {
        selection_serialise(&t->base, &fit);
        selection_reattach(&fit);
    }
    MUST(t->base.status);
    bool done = false;
    for (; !done && steps > 0; steps--) {
        MUST(job->fitted ? bootstrap_step(&boot) : selection_step(&fit));
        done = job->fitted ? bootstrap_is_done(&boot) : selection_is_done(&fit);
    }
    t->base.field = record;
    t->bytes.length = 0;
    job->fitted ? bootstrap_serialise(&t->base, &boot) : selection_serialise(&t->base, &fit);
    MUST(t->base.status);
    selection_free(&fit);
    bootstrap_free(&boot);
    return done;
}

static void share(communicator world, text *bytes) {
    size_t length = bytes->length;
    comm_broadcast(world, &length, sizeof length, 0);
    bytes->bytes = reserve(bytes->bytes, &bytes->capacity, length, 1, &bytes->status);
    MUST(bytes->status);
    bytes->length = length;
    comm_broadcast(world, bytes->bytes, length, 0);
}

static void check(const problem *p, const task *job) {
    enum { N_TEAMS = 3 };
    communicator world = communicator_of(MPI_COMM_WORLD), teams[N_TEAMS];
    shard rows[N_TEAMS] = {0};
    for (int i = 0; i < N_TEAMS; i++) {
        teams[i] = first_ranks(i + 1);
        if (teams[i].size)
            problem_shard(p, teams[i], &rows[i]);
    }
    tape whole = {0}, pieces = {0};
    size_t steps = 0;
    for (bool done = false; !done; steps++) {
        size_t i = steps * steps / 2 % N_TEAMS;
        done = comm_any(world, teams[i].size && launch(job, &rows[i], 1, &pieces));
        share(world, &pieces.bytes);
    }
    if (teams[0].size) {
        CU_ASSERT(launch(job, &rows[0], steps, &whole) && steps > 100);
        CU_ASSERT(whole.bytes.length == pieces.bytes.length &&
                  same_bits(whole.bytes.bytes, pieces.bytes.bytes, whole.bytes.length));
    }
    for (int i = 0; i < N_TEAMS; i++) {
        shard_free(&rows[i]);
        leave_ranks(teams[i]);
    }
    text_free(&whole.bytes);
    text_free(&pieces.bytes);
}

static void check_fit(const char *const *words) {
    problem p;
    problem_create((problem_shape){120, 7, {2, 3}, 0.05, false, 1}, &p);
    check(&p, &(task){settings_from(words), NULL, NULL});
    problem_free(&p);
}

static void a_default_search_with_bold_moves(void) {
    check_fit((const char *[]){"components", "4", "effort", "0.026", NULL});
}

static void a_choice_of_k_and_epsilon(void) {
    check_fit((const char *[]){"components", "1:2", "epsilon", "auto", "effort", "0.001",
                               "tolerance", "1e-3", NULL});
}

static void several_plain_starts(void) {
    check_fit((const char *[]){"components", "3", "search", "plain", "starts", "4",
                               "max-iterations", "40", NULL});
}

static void a_bootstrap_with_a_test(void) {
    problem p;
    model fitted, smaller;
    problem_create((problem_shape){80, 5, {2, 3}, 0.05, false, 2}, &p);
    random_model(&p.features, 2, 1, &fitted);
    random_model(&p.features, 1, 2, &smaller);
    settings s = settings_from((const char *[]){"effort", "0.01", "max-iterations", "30", NULL});
    check(&p, &(task){s, &fitted, &smaller});
    model_free(&fitted);
    model_free(&smaller);
    problem_free(&p);
}

CU_TestInfo TESTS[] = {TEST(a_default_search_with_bold_moves), TEST(a_choice_of_k_and_epsilon),
                       TEST(several_plain_starts), TEST(a_bootstrap_with_a_test),
                       CU_TEST_INFO_NULL};
