/* Every route of the E-step, on every kernel and shape of grid, against the plain route on the
   portable kernel. iteration.c holds that against the textbook. */
/* Ranks: 1 2 4 */
#include <math.h>
#include <string.h>

#include "data/grid.h"
#include "kernel/screen.h"
#include "mixture/data_matrix.h"
#include "mixture/estep/packed.h"
#include "problem.h"

static struct {
    const kernel *real;
    size_t in_full; /* rows scored */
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

static size_t count_settled(const code_layout *layout, screen_scale scale, const uint16_t *costs,
                            code_block block, uint16_t *scratch, uint16_t *leads,
                            uint16_t *standings) {
    counted.steps = scale.steps;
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
    if (p->shape.n_rows > 9)
        memcpy(p->states + 9 * width, p->states + 4 * width, width * sizeof *drawn);
    free(drawn);
}

/* A copy of a kernel that fills `counted`. */
static const kernel *counting(const kernel *real) {
    static kernel copy;
    static screen_kernel screen;
    copy = *(counted.real = real);
    screen = *copy.screen;
    copy.score = count_blocks;
    copy.screen = &screen;
    screen.score_rows = count_rows;
    screen.settle = count_settled;
    counted.in_full = 0;
    return &copy;
}

typedef struct {
    problem p;
    shard rows;
    model truth;
} drawn_problem;

static const game_rules RULES = {.costs.coupling_scale = 0.5};

/* The cells stay as drawn with the chance `kept`, and are otherwise 0. */
static void draw_problem(problem_shape shape, size_t components, double kept, MPI_Comm ranks,
                         drawn_problem *d) {
    *d = (drawn_problem){0};
    problem_create(shape, &d->p);
    distinct_model(&d->p.features, components, &d->truth);
    draw_rows(&d->truth, &d->p);
    uint64_t random = 11;
    for (size_t i = 0; kept < 1 && i < shape.n_rows * shape.n_features; i++)
        d->p.states[i] = next_uniform(&random) < kept ? d->p.states[i] : 0;
    problem_shard(&d->p, communicator_of(ranks), &d->rows);
}

static void drawn_problem_free(drawn_problem *d) {
    model_free(&d->truth);
    shard_free(&d->rows);
    problem_free(&d->p);
}

/* Both products of the data matrix, against plain loops over the states of the rank's features. */
static void check_data_matrix(engine *e, size_t columns) {
    const patterns *data = e->data;
    const schema *features = data->rows->features;
    const size_t n_values = data->count * columns, n_sums = features->n_categories * columns;
    data_matrix x;
    MUST(data_matrix_create(e, &x));
    x.columns = columns;
    int64_t *values = take(n_values, sizeof *values), *sums = take(n_sums, sizeof *sums);
    double *scores = take(n_values, sizeof *scores);
    for (size_t i = 0; i < n_sums; i++)
        x.table[i] = on_table_grid(
            &x, 46 * keyed_uniform(1, features->categories_before * columns + i) - 23);
    for (size_t n = 0; n < data->count; n++) {
        shard_states(data->rows, data->facts[n].row, data->rows->states);
        for (size_t k = 0; k < columns; k++)
            values[n * columns + k] = (int64_t)(scramble(data->facts[n].key + k) % 2001) - 1000;
        for (size_t d = 0; d < features->n_features; d++)
            for (size_t k = 0; data->rows->states[d] != STATE_MISSING && k < columns; k++) {
                const size_t i =
                    (features->first_category[d] + (size_t)data->rows->states[d]) * columns + k;
                scores[n * columns + k] += x.table[i];
                sums[i] += values[n * columns + k];
            }
    }
    comm_sum_exact_reals(ranks_across(features), scores, n_values);
    comm_sum_in_place(data->rows->ranks, sums, n_sums);
    data_matrix_multiply(&x, NULL);
    data_matrix_join(&x);
    CU_ASSERT(largest_gap(x.scores, scores + x.own.first * columns, x.own.count * columns) == 0);
    CU_ASSERT(same_bits(data_matrix_sum(&x, values), sums, n_sums * sizeof *sums));
    free(values);
    free(sums);
    free(scores);
    data_matrix_free(&x);
}

enum { PASSES = 14 };

/* What a run leaves: the whole model, and the log-likelihood and residual of every pass. */
typedef struct {
    const estep_route *route;
    model model;
    double history[PASSES][2];
} trace;

/* The model is pushed about, by more each time, the data matrix borrows the storage, and the
   weights change. */
static void iterate(const drawn_problem *d, const kernel *chosen, size_t n_blocks, bool plain,
                    trace *out) {
    const size_t components = d->truth.components;
    timing clock = {0};
    patterns data;
    grid g;
    engine e;
    model m;
    MUST(patterns_create(&d->rows, &data));
    MUST(grid_create(&d->rows, n_blocks, 0.5, &g));
    MUST(
        engine_create(&data, g.features, (engine_options){chosen, &RULES, components, &clock}, &e));
    if (plain) {
        estep_free(&e.estep);
        e.estep.route = &PLAIN_ROUTE;
        MUST(PLAIN_ROUTE.create(&e.estep));
    }
    MUST(model_create(g.features, components, &m));
    model_cut(&m, &d->truth);
    for (size_t pass = 0; pass < PASSES; pass++) {
        if (pass == 12 && !plain)
            check_data_matrix(&e, components);
        if (pass == 10)
            patterns_weigh(e.data, WEIGH_RESAMPLED, (random_stream){0});
        for (size_t i = pass % components; pass > 3 && i < theta_size(&m); i += components)
            m.pi[i] *= 1 - 0.004 * (double)pass;
        MUST(engine_iterate(&e, 0, &m, &out->history[pass][0], &out->history[pass][1]));
    }
    out->route = e.estep.route;
    MUST(model_create(&d->p.features, components, &out->model));
    model_gather(&out->model, &m);
    model_free(&m);
    engine_free(&e);
    grid_free(&g);
    patterns_free(&data);
}

static bool same_trace(const trace *a, const trace *b) {
    return same_bits(a->history, b->history, sizeof a->history) &&
           same_bits(a->model.pi, b->model.pi, model_size(&a->model) * sizeof(double));
}

typedef struct {
    const estep_route *route; /* that whole rows take */
    size_t components;
    double kept;
    problem_shape shape;
} test_case;

/* The numbers of components reach every arrangement of panels and of lanes. */
static const test_case CASES[] = {
    {&PRODUCTS_ROUTE, 2, 1, {700, 9, {2, 3, 4}, 0, false, 1}},
    {&PRODUCTS_ROUTE, 5, 1, {5000, 20, {4}, 0.1, true, 2}},
    {&PRODUCTS_ROUTE, 19, 1, {700, 60, {2, 9}, 0.02, false, 3}},
    {&SCREENING_ROUTE, 2, 1, {2003, 700, {3, 4}, 0, false, 0}},
    {&SCREENING_ROUTE, 3, 1, {2003, 700, {3, 4}, 0.02, true, 1}},
    {&SCREENING_ROUTE, 5, 1, {2003, 263, {31, 11, 20}, 0.02, false, 2}},
    {&SCREENING_ROUTE, 11, 1, {5000, 1201, {2}, 0, true, 4}},
    {&SCREENING_ROUTE, 15, 1, {2003, 700, {3, 4}, 0, true, 4}},
    {&SCREENING_ROUTE, 16, 1, {2003, 700, {3, 4}, 0.02, false, 5}},
    {&SCREENING_ROUTE, 35, 1, {4200, 700, {3, 4}, 0, true, 8}},
    {&PLAIN_ROUTE, 4, 1, {150, 900, {3, 300, 2}, 0.05, true, 6}},
    {&PLAIN_ROUTE, 9, 1, {9001, 170, {2}, 0, false, 7}},
    {&PLAIN_ROUTE, 3, 0.03, {3, 1500, {2}, 0, false, 8}},
    {&PLAIN_ROUTE, 20, 0.03, {900, 1500, {2, 4}, 0.2, true, 9}},
};

/* Sanitizers are slow, so under them the kernels take turns from one case to the next. */
static bool has_turn(const test_case *c, size_t kernel) {
#ifdef MFGMIX_SANITIZE
    return ((size_t)(c - CASES) + (size_t)communicator_of(MPI_COMM_WORLD).size) % COUNT(KERNELS) ==
           kernel;
#else
    (void)c, (void)kernel;
    return true;
#endif
}

/* Products round, so they agree with the plain route closely, and with each other in every bit. */
static void check_products(const trace *found, const trace *plain, const trace *first) {
    CU_ASSERT(largest_gap(found->model.pi, plain->model.pi, model_size(&plain->model)) < 1e-7);
    CU_ASSERT_DOUBLE_EQUAL(found->history[PASSES - 1][0] / plain->history[PASSES - 1][0], 1, 1e-10);
    CU_ASSERT(same_trace(found, first));
}

static void check_case(const test_case *c) {
    const size_t n_ranks = (size_t)communicator_of(MPI_COMM_WORLD).size;
    const kernel *portable = NULL, *chosen = NULL;
    drawn_problem d;
    trace plain, first = {0}, found;
    draw_problem(c->shape, c->components, c->kept, MPI_COMM_WORLD, &d);
    CU_ASSERT_EQUAL(d.rows.sparse != NULL, c->kept < 1);
    MUST(kernel_select("portable", &portable));
    iterate(&d, portable, 1, true, &plain);
    if (c->route == &PRODUCTS_ROUTE)
        iterate(&d, portable, 1, false, &first);
    for (size_t i = 0; i < COUNT(KERNELS); i++) {
        if (!has_turn(c, i) || kernel_select(KERNELS[i], &chosen))
            continue;
        for (size_t blocks = 1; blocks <= min_size(n_ranks, most_blocks(&d.p.features));
             blocks *= 2) {
            iterate(&d, counting(chosen), blocks, false, &found);
            CU_ASSERT_PTR_EQUAL(found.route, blocks == 1 ? c->route : &PLAIN_ROUTE);
            if (first.model.pi)
                check_products(&found, &plain, &first);
            else
                CU_ASSERT(same_trace(&found, &plain));
            /* Screening that spared no rows would pass the rest of this test. */
            if (found.route == &SCREENING_ROUTE)
                CU_ASSERT(comm_count(d.rows.ranks, counted.in_full) < PASSES * c->shape.n_rows / 2);
            model_free(&found.model);
        }
    }
    model_free(&first.model);
    model_free(&plain.model);
    drawn_problem_free(&d);
}

static void every_route_kernel_and_grid_gives_the_plain_result(void) {
    for (const test_case *c = CASES; c < CASES + COUNT(CASES); c++)
        check_case(c);
}

/* Returns the number of leads that exceed what the first block's scores give. */
static size_t count_false_leads(storage *rows, screen_scale scale, size_t *settled) {
    const packed_storage *p = rows->state;
    const code_block block = packed_block_at(&p->blocks, 0).codes;
    const size_t lanes = cost_lanes(PANEL);
    mfgmix_status status = MFGMIX_OK;
    uint16_t *costs =
        allocate_vectors(table_rows(p->layout) + 3 * block.count, lanes * sizeof *costs, &status);
    double *scores = allocate_vectors(block.count, PANEL * sizeof *scores, &status);
    MUST(status);
    uint16_t *sums = costs + table_rows(p->layout) * lanes, *leads = sums + block.count * lanes,
             *standings = leads + block.count * lanes;
    p->kernel->screen->coarsen(p->layout, scale, p->table, p->base, costs);
    p->kernel->screen->settle(p->layout, scale, costs, block, sums, leads, standings);
    rows->methods->score(rows, 0, scores);
    size_t wrong = 0;
    for (size_t n = 0; n < block.count; n++) {
        if (standings[n] < FIRST_LEADER)
            continue;
        const size_t leader = standings[n] - (size_t)FIRST_LEADER;
        const double *own = scores + n * PANEL;
        ++*settled;
        for (size_t k = 0; k < PANEL; k++)
            wrong += k != leader &&
                     leads[n * lanes + k] > (own[leader] - own[k] - scale.negligible) * LEAD_STEPS;
    }
    free(costs);
    free(scores);
    return wrong;
}

static void no_lead_exceeds_the_true_gap_at_any_step(void) {
    drawn_problem d;
    patterns data;
    storage rows;
    draw_problem((problem_shape){2003, 700, {3, 4}, 0.02, false, 1}, PANEL, 1, MPI_COMM_SELF, &d);
    MUST(patterns_create(&d.rows, &data));
    MUST(storage_create(default_settings().kernel, &d.rows, &data, PANEL, &rows));
    rows.methods->load(&rows, &d.truth);
    for (int shift = 0; shift < 3; shift++) {
        size_t settled = 0;
        const screen_scale scale = {PANEL, LEAD_STEPS >> shift, data.negligible};
        CU_ASSERT_EQUAL(count_false_leads(&rows, scale, &settled), 0);
        CU_ASSERT(settled > d.p.shape.n_rows / 2);
    }
    storage_free(&rows);
    patterns_free(&data);
    drawn_problem_free(&d);
}

/* Under the first model, each component rules out half the states of every feature. */
static void steps_that_one_model_made_coarse_become_fine_again(void) {
    drawn_problem d;
    engine e;
    model wild;
    draw_problem((problem_shape){2003, 400, {30}, 0, false, 1}, PANEL, 1, MPI_COMM_SELF, &d);
    start_engine_on(counting(default_settings().kernel), &d.rows, &RULES, PANEL, &e);
    random_model(&d.p.features, PANEL, 2, &wild);
    uint64_t random = 3;
    for (size_t i = 0; i < theta_size(&wild); i++)
        wild.pi[i] *= next_uniform(&random) < 0.5;
    for (size_t pass = 0; pass < 18; pass++) {
        CU_ASSERT(pass != 6 || counted.steps < LEAD_STEPS);
        /* New weights void every lead, so that the rows are scored cheaply again. */
        patterns_weigh(e.data, WEIGH_ALL, (random_stream){0});
        (void)engine_log_likelihood(&e, pass < 6 ? &wild : &d.truth);
    }
    CU_ASSERT_DOUBLE_EQUAL(counted.steps, LEAD_STEPS, 0);
    model_free(&wild);
    engine_free(&e);
    drawn_problem_free(&d);
}

CU_TestInfo TESTS[] = {TEST(every_route_kernel_and_grid_gives_the_plain_result),
                       TEST(no_lead_exceeds_the_true_gap_at_any_step),
                       TEST(steps_that_one_model_made_coarse_become_fine_again), CU_TEST_INFO_NULL};
