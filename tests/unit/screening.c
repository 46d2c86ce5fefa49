/* Screening gives exactly the sums of full scoring. */
/* Ranks: 1 2 */
#include <string.h>

#include "kernel/screen.h"
#include "mixture/engine.h"
#include "problem.h"

static const char *const KERNELS[] = {"portable", "avx2", "avx512"};

static struct {
    const kernel *real;
    size_t in_full, cheaply; /* rows scored */
    size_t pairs;
} counted;

static void count_blocks(const code_layout *layout, size_t components, const double *table,
                         const double *base, code_block block, double *scores) {
    counted.in_full += block.count;
    counted.real->score(layout, components, table, base, block, scores);
}

static void count_rows(const code_layout *layout, size_t components, const double *table,
                       const double *base, const uint8_t *const *rows, size_t count,
                       double *scores) {
    counted.in_full += count;
    counted.real->screen->score_rows(layout, components, table, base, rows, count, scores);
}

static void count_pairs(const code_layout *layout, size_t width, const double *table,
                        lone_pair *pairs, size_t count) {
    counted.pairs += count;
    counted.real->score_lone(layout, width, table, pairs, count);
}

static size_t count_settled(const code_layout *layout, screen_scale scale, const uint16_t *costs,
                            code_block block, uint16_t *scratch, uint16_t *leads,
                            uint16_t *standings) {
    counted.cheaply += block.count;
    return counted.real->screen->settle(layout, scale, costs, block, scratch, leads, standings);
}

/* Components that lie far enough apart for most rows to settle. */
static void distinct_model(const schema *features, size_t components, model *m) {
    random_model(features, components, 3, m);
    for (size_t i = 0; i < theta_size(m); i++)
        m->pi[i] *= m->pi[i] * m->pi[i];
    model_normalise(m);
}

/* Rows from the model. Every fourth is spliced from two draws, so that leads of all sizes occur. */
static void draw_rows(const model *truth, problem *p) {
    size_t width = p->shape.n_features;
    state_index *drawn = take(2 * width, sizeof *drawn);
    uint64_t random = 5;
    for (size_t n = 0; n < p->shape.n_rows; n++) {
        size_t splice = n % 4 ? 0 : (size_t)(next_uniform(&random) * (double)width);
        model_draw(truth, (random_stream){.seed = 1}, n, drawn);
        model_draw(truth, (random_stream){.seed = 2}, n, drawn + width);
        for (size_t d = 0; d < width; d++)
            if (p->states[n * width + d] != STATE_MISSING)
                p->states[n * width + d] = drawn[d < splice ? width + d : d];
    }
    /* The patterns of some blocks are then not consecutive rows. */
    memcpy(p->states + 9 * width, p->states + 4 * width, width * sizeof *drawn);
    free(drawn);
}

enum { PASSES = 14 };

/* A hash of every pass. The model is pushed about, by more each time, and the weights change. */
static uint64_t iterate(const shard *rows, const kernel *chosen, size_t components, bool screened) {
    const game_rules rules = {.costs.coupling_scale = 0.5};
    timing clock = {0};
    engine e;
    model m;
    distinct_model(rows->features, components, &m);
    MUST(engine_create(chosen, rows, &rules, components, &clock, &e));
    if (!screened)
        screening_free(&e.expectation.dense.screening);
    uint64_t hash = 0;
    for (size_t pass = 0; pass < PASSES; pass++) {
        double results[2];
        if (pass == 10)
            patterns_weigh(&e.data, WEIGH_RESAMPLED, (random_stream){0});
        for (size_t i = pass % components; pass > 3 && i < theta_size(&m); i += components)
            m.pi[i] *= 1 - 0.004 * (double)pass;
        MUST(engine_iterate(&e, 0, &m, &results[0], &results[1]));
        hash = hash_bytes(hash, results, sizeof results);
        hash = hash_bytes(hash, m.pi, model_size(&m) * sizeof *m.pi);
    }
    engine_free(&e);
    model_free(&m);
    return hash;
}

static void check(problem_shape shape, size_t components) {
    problem p;
    shard rows;
    model truth;
    problem_create(shape, &p);
    distinct_model(&p.features, components, &truth);
    draw_rows(&truth, &p);
    problem_shard(&p, communicator_of(MPI_COMM_WORLD), &rows);
    uint64_t expected = iterate(&rows, default_settings().kernel, components, false);
    for (size_t i = 0; i < COUNT(KERNELS); i++) {
        if (kernel_select(KERNELS[i], &counted.real))
            continue;
        kernel counting = *counted.real;
        screen_kernel screen = *counting.screen;
        counting.score = count_blocks;
        counting.score_lone = count_pairs;
        counting.screen = &screen;
        screen.score_rows = count_rows;
        screen.settle = count_settled;
        counted.in_full = counted.cheaply = counted.pairs = 0;
        CU_ASSERT_EQUAL(iterate(&rows, &counting, components, true), expected);
        CU_ASSERT(comm_count(rows.ranks, counted.in_full) < PASSES * shape.n_rows / 2);
        CU_ASSERT(comm_count(rows.ranks, counted.cheaply) < (PASSES - 1) * shape.n_rows);
        CU_ASSERT_EQUAL(comm_any(rows.ranks, counted.pairs > 0), components >= 32);
    }
    model_free(&truth);
    shard_free(&rows);
    problem_free(&p);
}

static void every_arrangement_of_lanes_gives_the_sums_of_full_scoring(void) {
    const size_t sizes[] = {2, 3, 5, 10, 15, 16, 19, 32, 35};
    for (size_t i = 0; i < COUNT(sizes); i++)
        check((problem_shape){2003, 700, {3, 4}, 0.02 * (double)(i % 2), i % 3 == 1, i}, sizes[i]);
}

/* Two ranks then divide the table and its drift, and lend each other blocks with their leads. */
static void a_large_table_and_many_rows_give_the_sums_of_full_scoring(void) {
    check((problem_shape){12400, 400, {40, 30}, 0, false, 7}, 10);
}

/* Returns the number of leads that exceed what the block's scores give. */
static size_t count_false_leads(screening *s, const pattern_block *block, size_t *settled) {
    const size_t components = s->scale.components, count = block->codes.count;
    const screen_kernel *screen = s->scorer->kernel->screen;
    screen->coarsen(s->scorer->layout, s->scale, s->scorer->table, s->scorer->base, s->costs);
    screen->settle(s->scorer->layout, s->scale, s->costs, block->codes, s->scratch, block->leads,
                   s->standings);
    scorer_score(s->scorer, block->codes);
    size_t wrong = 0;
    for (size_t n = 0; n < count; n++) {
        if (s->standings[n] < FIRST_LEADER)
            continue;
        const size_t leader = s->standings[n] - (size_t)FIRST_LEADER;
        const double *scores = s->scorer->scores + n * PANEL;
        ++*settled;
        for (size_t k = 0; k < components; k++)
            wrong +=
                k != leader && block->leads[n * cost_lanes(components) + k] >
                                   (scores[leader] - scores[k] - s->scale.negligible) * LEAD_STEPS;
    }
    return wrong;
}

static void no_lead_exceeds_the_true_gap_at_any_step(void) {
    problem p;
    shard rows;
    model truth;
    engine e;
    problem_create((problem_shape){2003, 700, {3, 4}, 0.02, false, 1}, &p);
    distinct_model(&p.features, PANEL, &truth);
    draw_rows(&truth, &p);
    problem_shard(&p, communicator_of(MPI_COMM_SELF), &rows);
    timing clock = {0};
    const game_rules rules = {.costs.coupling_scale = 0.5};
    MUST(engine_create(default_settings().kernel, &rows, &rules, PANEL, &clock, &e));
    (void)engine_log_likelihood(&e, &truth);
    dense_estep *dense = &e.expectation.dense;
    for (int shift = 0; shift < 3; shift++) {
        size_t settled = 0;
        pattern_block block;
        dense->screening.scale.steps = LEAD_STEPS >> shift;
        for (work_queue_open(&dense->queue, true); work_queue_take(&dense->queue, &block);)
            CU_ASSERT_EQUAL(count_false_leads(&dense->screening, &block, &settled), 0);
        CU_ASSERT(settled > p.shape.n_rows / 2);
    }
    engine_free(&e);
    model_free(&truth);
    shard_free(&rows);
    problem_free(&p);
}

/* Under the first model, each component rules out half the states of every feature. */
static void steps_that_one_model_made_coarse_become_fine_again(void) {
    problem p;
    shard rows;
    model truth, wild;
    engine e;
    problem_create((problem_shape){2003, 400, {30}, 0, false, 1}, &p);
    distinct_model(&p.features, PANEL, &truth);
    random_model(&p.features, PANEL, 2, &wild);
    uint64_t random = 3;
    for (size_t i = 0; i < theta_size(&wild); i++)
        wild.pi[i] *= next_uniform(&random) < 0.5;
    draw_rows(&truth, &p);
    problem_shard(&p, communicator_of(MPI_COMM_SELF), &rows);
    const game_rules rules = {.costs.coupling_scale = 0.5};
    timing clock = {0};
    MUST(engine_create(default_settings().kernel, &rows, &rules, PANEL, &clock, &e));
    const screen_scale *scale = &e.expectation.dense.screening.scale;
    for (int pass = 0; pass < 6; pass++)
        (void)engine_log_likelihood(&e, &wild);
    CU_ASSERT(scale->steps < LEAD_STEPS);
    for (size_t pass = 0; pass < 12; pass++) {
        /* New weights void every lead, so that the rows are scored cheaply again. */
        patterns_weigh(&e.data, WEIGH_ALL, (random_stream){0});
        (void)engine_log_likelihood(&e, &truth);
    }
    CU_ASSERT_DOUBLE_EQUAL(scale->steps, LEAD_STEPS, 0);
    engine_free(&e);
    model_free(&truth);
    model_free(&wild);
    shard_free(&rows);
    problem_free(&p);
}

CU_TestInfo TESTS[] = {TEST(steps_that_one_model_made_coarse_become_fine_again),
                       TEST(no_lead_exceeds_the_true_gap_at_any_step),
                       TEST(a_large_table_and_many_rows_give_the_sums_of_full_scoring),
                       TEST(every_arrangement_of_lanes_gives_the_sums_of_full_scoring),
                       CU_TEST_INFO_NULL};
