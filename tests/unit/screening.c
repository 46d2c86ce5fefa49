/* Screening gives exactly the sums of full scoring. */
/* Ranks: 1 2 */
#include <string.h>

#include "kernel/lookup.h"
#include "mixture/engine.h"
#include "problem.h"

static struct {
    const kernel *real;
    size_t in_full, cheaply; /* rows scored */
    size_t pairs, looked_up, singly;
    size_t columns; /* whose costs were made */
    double steps;   /* in which a block was last scored cheaply */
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
    counted.steps = scale.steps;
    return counted.real->screen->settle(layout, scale, costs, block, scratch, leads, standings);
}

static size_t count_looked_up(const code_layout *layout, screen_scale scale, const uint16_t *costs,
                              const uint8_t *const *rows, const uint16_t *listed, size_t count,
                              uint16_t *scratch, uint16_t *leads, uint16_t *standings) {
    counted.looked_up += count;
    return counted.real->screen->lookups->settle(layout, scale, costs, rows, listed, count, scratch,
                                                 leads, standings);
}

static size_t count_single(const code_layout *layout, screen_scale scale, const uint16_t *costs,
                           const uint8_t *const *rows, const uint16_t *listed, size_t count,
                           uint16_t *scratch, uint16_t *leads, uint16_t *standings) {
    counted.singly += count;
    return counted.real->screen->settle_rows(layout, scale, costs, rows, listed, count, scratch,
                                             leads, standings);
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

typedef struct {
    problem p;
    shard rows;
    model truth;
    timing clock;
    engine e;
} drawn_problem;

static const game_rules RULES = {.costs.coupling_scale = 0.5};

/* Rows that are drawn from `truth`, with no engine. */
static void draw_problem(problem_shape shape, size_t components, MPI_Comm ranks, drawn_problem *d) {
    *d = (drawn_problem){0};
    problem_create(shape, &d->p);
    distinct_model(&d->p.features, components, &d->truth);
    draw_rows(&d->truth, &d->p);
    problem_shard(&d->p, communicator_of(ranks), &d->rows);
}

/* With an engine on this rank alone. */
static void drawn_problem_create(const kernel *chosen, problem_shape shape, size_t components,
                                 drawn_problem *d) {
    draw_problem(shape, components, MPI_COMM_SELF, d);
    MUST(engine_create(chosen, &d->rows, &RULES, components, &d->clock, &d->e));
}

static void drawn_problem_free(drawn_problem *d) {
    engine_free(&d->e);
    model_free(&d->truth);
    shard_free(&d->rows);
    problem_free(&d->p);
}

enum { PASSES = 14 };

/* A hash of every pass. The model is pushed about, by more each time, and the weights change. */
static uint64_t iterate(const shard *rows, const kernel *chosen, size_t components, bool screened) {
    timing clock = {0};
    engine e;
    model m;
    distinct_model(rows->features, components, &m);
    MUST(engine_create(chosen, rows, &RULES, components, &clock, &e));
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

/* Sanitizers are slow, so under them the kernels take turns from one case to the next. */
static bool has_turn(size_t kernel) {
#ifdef MFGMIX_SANITIZE
    static size_t n_cases;
    n_cases += kernel == 0;
    return (n_cases + (size_t)communicator_of(MPI_COMM_WORLD).size) % COUNT(KERNELS) == kernel;
#else
    (void)kernel;
    return true;
#endif
}

static void check(problem_shape shape, size_t components) {
    drawn_problem d;
    draw_problem(shape, components, MPI_COMM_WORLD, &d);
    const shard *rows = &d.rows;
    kernel plain = *default_settings().kernel;
    plain.add_bits = NULL;
    uint64_t expected = iterate(rows, &plain, components, false);
    for (size_t i = 0; i < COUNT(KERNELS); i++) {
        if (!has_turn(i) || kernel_select(KERNELS[i], &counted.real))
            continue;
        kernel counting = *counted.real;
        screen_kernel screen = *counting.screen;
        counting.score = count_blocks;
        counting.score_lone = count_pairs;
        counting.screen = &screen;
        screen.score_rows = count_rows;
        screen.settle = count_settled;
        screen.settle_rows = count_single;
        lookup_kernel lookups = {screen.lookups ? screen.lookups->coarsen : NULL, count_looked_up};
        screen.lookups = screen.lookups ? &lookups : NULL;
        counted.in_full = counted.cheaply = counted.pairs = counted.looked_up = counted.singly = 0;
        CU_ASSERT_EQUAL(iterate(rows, &counting, components, true), expected);
        CU_ASSERT(comm_count(rows->ranks, counted.in_full) < PASSES * shape.n_rows / 2);
        CU_ASSERT(comm_count(rows->ranks, counted.cheaply) < (PASSES - 1) * shape.n_rows);
        CU_ASSERT_EQUAL(comm_any(rows->ranks, counted.pairs > 0), components >= 32);
        const bool in_registers = screen.lookups && suits_lookups(&rows->packed->packing.layout);
        CU_ASSERT_EQUAL(comm_any(rows->ranks, counted.looked_up > 0), in_registers);
        CU_ASSERT_EQUAL(comm_any(rows->ranks, counted.singly > 0), !in_registers);
    }
    drawn_problem_free(&d);
}

static void every_arrangement_of_lanes_gives_the_sums_of_full_scoring(void) {
    const size_t sizes[] = {2, 3, 5, 10, 15, 16, 19, 32, 35};
    for (size_t i = 0; i < COUNT(sizes); i++)
        check((problem_shape){2003, 700, {3, 4}, 0.02 * (double)(i % 2), i % 3 == 1, i}, sizes[i]);
}

/* Such columns are looked up in registers, where the processor has AVX-512. */
static void columns_of_up_to_32_codes_give_the_sums_of_full_scoring(void) {
    const size_t sizes[] = {2, 7, 8, 15, 16, 33};
    for (size_t i = 0; i < COUNT(sizes); i++)
        check(
            (problem_shape){
                2003, 256 + 7 * i, {32 - i % 2, 11, 20}, 0.02 * (double)(i % 2), i % 3 == 1, i},
            sizes[i]);
}

/* Few of their leads are lost in a pass, so contested rows are not looked up. */
static void several_blocks_of_lookups_give_the_sums_of_full_scoring(void) {
    check((problem_shape){12400, 256, {18}, 0, false, 3}, 4);
}

/* With AVX-512, their changes are summed by bit. Blocks that are scored in full mix with those. */
static void binary_features_give_the_sums_of_full_scoring(void) {
    check((problem_shape){9000, 1201, {2}, 0, true, 4}, 11);
}

/* Two ranks then divide the table and its drift, and lend each other blocks with their leads. */
static void a_large_table_and_many_rows_give_the_sums_of_full_scoring(void) {
    check((problem_shape){12400, 400, {40, 30}, 0, false, 7}, 10);
}

/* The scores of so many components make the blocks short. */
static void several_blocks_of_many_components_give_the_sums_of_full_scoring(void) {
    check((problem_shape){4200, 700, {3, 4}, 0, true, 2}, 70);
}

/* Returns the number of leads that exceed what the block's scores give. */
static size_t count_false_leads(screening *s, const pattern_block *block, size_t *settled) {
    const size_t components = s->scale.components, count = block->codes.count;
    (void)cheap_scorer_open(&s->cheap, s->scale.steps);
    settle_block(&s->cheap, s->scale, block, s->standings);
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
    drawn_problem d;
    drawn_problem_create(default_settings().kernel,
                         (problem_shape){2003, 700, {3, 4}, 0.02, false, 1}, PANEL, &d);
    (void)engine_log_likelihood(&d.e, &d.truth);
    dense_estep *dense = &d.e.expectation.dense;
    for (int shift = 0; shift < 3; shift++) {
        size_t settled = 0;
        pattern_block block;
        dense->screening.scale.steps = LEAD_STEPS >> shift;
        for (work_queue_open(&dense->queue, true); work_queue_take(&dense->queue, &block);)
            CU_ASSERT_EQUAL(count_false_leads(&dense->screening, &block, &settled), 0);
        CU_ASSERT(settled > d.p.shape.n_rows / 2);
    }
    drawn_problem_free(&d);
}

/* Returns the number of rows that differ, of every third one. */
static size_t count_other_leads(screening *s, const pattern_block *block) {
    const size_t lanes = cost_lanes(s->scale.components), count = block->n_patterns / 3;
    uint16_t *leads = take(block->n_patterns * (lanes + 1), sizeof *leads),
             *standings = leads + block->n_patterns * lanes;
    (void)cheap_scorer_open(&s->cheap, s->scale.steps);
    settle_block(&s->cheap, s->scale, block, s->standings);
    for (size_t i = 0; i < count; i++)
        s->listed[i] = (uint16_t)(3 * i);
    /* Nothing of a table for other components may be left. */
    if (s->cheap.registers)
        memset(s->cheap.registers, 1,
               lookup_words(s->scorer->layout, s->scale.components) * sizeof *leads);
    pattern_block other = *block;
    other.leads = leads;
    settle_listed(&s->cheap, s->scale, &other, s->listed, count, true, standings);
    size_t differ = 0;
    for (size_t n = 0; n < 3 * count; n += 3)
        differ += standings[n] != s->standings[n] ||
                  !same_bits(leads + n * lanes, block->leads + n * lanes, lanes * sizeof *leads);
    free(leads);
    return differ;
}

/* The largest table is read for several groups of rows at once. */
static void check_listed_rows(const kernel *chosen, size_t states, bool in_registers) {
    const size_t sizes[] = {3, 8, 15, 24, 40};
    for (size_t i = 0; i < COUNT(sizes); i++) {
        drawn_problem d;
        drawn_problem_create(chosen, (problem_shape){2003, 301 + i, {states, 12}, 0.02, false, i},
                             sizes[i], &d);
        (void)engine_log_likelihood(&d.e, &d.truth);
        dense_estep *dense = &d.e.expectation.dense;
        CU_ASSERT_EQUAL(dense->screening.cheap.registers != NULL, in_registers);
        dense->screening.scale.steps = LEAD_STEPS >> i % 3;
        pattern_block block;
        for (work_queue_open(&dense->queue, true); work_queue_take(&dense->queue, &block);)
            CU_ASSERT_EQUAL(count_other_leads(&dense->screening, &block), 0);
        drawn_problem_free(&d);
    }
}

static void lookups_give_the_leads_of_a_whole_block(void) {
    const kernel *chosen = default_settings().kernel;
    if (chosen->screen->lookups)
        check_listed_rows(chosen, 31, true);
    else
        printf("\nSKIPPED lookups in registers, which this processor cannot run\n");
}

static void single_rows_get_the_leads_of_a_whole_block(void) {
    const kernel *chosen = NULL;
    for (size_t i = 0; i < COUNT(KERNELS); i++)
        if (!kernel_select(KERNELS[i], &chosen))
            check_listed_rows(chosen, 40, false);
}

/* Under the first model, each component rules out half the states of every feature. */
static void steps_that_one_model_made_coarse_become_fine_again(void) {
    drawn_problem d;
    model wild;
    drawn_problem_create(default_settings().kernel, (problem_shape){2003, 400, {30}, 0, false, 1},
                         PANEL, &d);
    random_model(&d.p.features, PANEL, 2, &wild);
    uint64_t random = 3;
    for (size_t i = 0; i < theta_size(&wild); i++)
        wild.pi[i] *= next_uniform(&random) < 0.5;
    const screen_scale *scale = &d.e.expectation.dense.screening.scale;
    for (int pass = 0; pass < 6; pass++)
        (void)engine_log_likelihood(&d.e, &wild);
    CU_ASSERT(scale->steps < LEAD_STEPS);
    for (size_t pass = 0; pass < 12; pass++) {
        /* New weights void every lead, so that the rows are scored cheaply again. */
        patterns_weigh(&d.e.data, WEIGH_ALL, (random_stream){0});
        (void)engine_log_likelihood(&d.e, &d.truth);
    }
    CU_ASSERT_DOUBLE_EQUAL(scale->steps, LEAD_STEPS, 0);
    model_free(&wild);
    drawn_problem_free(&d);
}

static void count_columns(const code_layout *layout, screen_scale scale, const double *table,
                          const double *base, size_t first, size_t end, uint16_t *costs) {
    counted.columns += end - first;
    counted.real->screen->coarsen(layout, scale, table, base, first, end, costs);
}

static void ranks_make_the_costs_of_a_large_table_once_and_in_the_coarsest_steps(void) {
    const communicator world = communicator_of(MPI_COMM_WORLD);
    kernel counting = *(counted.real = default_settings().kernel);
    screen_kernel screen = *counting.screen;
    counting.screen = &screen;
    screen.coarsen = count_columns;
    screen.settle = count_settled;
    drawn_problem d;
    draw_problem((problem_shape){4200, 300, {40}, 0, false, 1}, PANEL, MPI_COMM_WORLD, &d);
    MUST(engine_create(&counting, &d.rows, &RULES, PANEL, &d.clock, &d.e));
    screening *s = &d.e.expectation.dense.screening;
    const double expected = engine_log_likelihood(&d.e, &d.truth);
    for (int pass = 0; pass < 4; pass++) {
        const double coarsest = LEAD_STEPS >> pass % 3;
        s->scale.steps = world.rank == pass % world.size ? coarsest : LEAD_STEPS;
        cheap_scorer_propose(&s->cheap, s->scale.steps);
        counted.columns = 0;
        counted.steps = 0;
        patterns_weigh(&d.e.data, WEIGH_ALL, (random_stream){0});
        CU_ASSERT_DOUBLE_EQUAL(engine_log_likelihood(&d.e, &d.truth), expected, 0);
        CU_ASSERT_DOUBLE_EQUAL(counted.steps, coarsest, 0);
        CU_ASSERT_EQUAL(comm_count(world, counted.columns), d.p.shape.n_features);
    }
    drawn_problem_free(&d);
}

CU_TestInfo TESTS[] = {TEST(ranks_make_the_costs_of_a_large_table_once_and_in_the_coarsest_steps),
                       TEST(steps_that_one_model_made_coarse_become_fine_again),
                       TEST(no_lead_exceeds_the_true_gap_at_any_step),
                       TEST(columns_of_up_to_32_codes_give_the_sums_of_full_scoring),
                       TEST(lookups_give_the_leads_of_a_whole_block),
                       TEST(single_rows_get_the_leads_of_a_whole_block),
                       TEST(several_blocks_of_lookups_give_the_sums_of_full_scoring),
                       TEST(several_blocks_of_many_components_give_the_sums_of_full_scoring),
                       TEST(a_large_table_and_many_rows_give_the_sums_of_full_scoring),
                       TEST(binary_features_give_the_sums_of_full_scoring),
                       TEST(every_arrangement_of_lanes_gives_the_sums_of_full_scoring),
                       CU_TEST_INFO_NULL};
