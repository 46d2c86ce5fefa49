/* The pieces of the search, each against what it is defined to do. */
/* Ranks: 1 */
#include <math.h>
#include <string.h>

#include "problem.h"
#include "search/annealing.h"
#include "search/draw.h"
#include "search/findings.h"
#include "search/merge.h"
#include "search/sample.h"

typedef struct {
    problem p;
    shard rows;
    settings settings;
    engine e;
} bench;

static communicator world(void) {
    return communicator_of(MPI_COMM_WORLD);
}

static void start_engine(bench *b, size_t capacity) {
    b->settings = default_settings();
    start_engine_on(b->settings.kernel, &b->rows, &b->settings.rules, capacity, &b->e);
}

static void bench_create(problem_shape shape, size_t capacity, bench *b) {
    *b = (bench){0};
    problem_create(shape, &b->p);
    problem_shard(&b->p, world(), &b->rows);
    start_engine(b, capacity);
}

static void bench_free(bench *b) {
    engine_free(&b->e);
    shard_free(&b->rows);
    problem_free(&b->p);
}

static void begin_at_random(const schema *features, size_t components, uint64_t seed, run *r) {
    model m;
    random_model(features, components, seed, &m);
    MUST(run_create(features, components, r));
    model_copy(&r->now.model, &m);
    run_begin(r);
    model_free(&m);
}

static size_t passes_to_converge(bench *b, uint64_t seed, bool accelerate, size_t *refusals) {
    run r;
    begin_at_random(&b->p.features, 4, seed, &r);
    while (r.now.residual > 1e-8 && iterations_of(&r.now) < 20000) {
        double before = r.now.log_likelihood;
        MUST(run_step(&r, &b->e, 0, accelerate));
        CU_ASSERT(r.now.log_likelihood >= before - 1e-7);
        *refusals += r.now.log_likelihood == before && r.now.residual > 1e-3;
    }
    /* The end is a fixed point of the textbook iteration. */
    double first = plain_iteration(&b->p, 0, &r.now.model);
    CU_ASSERT_DOUBLE_EQUAL(plain_iteration(&b->p, 0, &r.now.model), first, 1e-7);
    size_t passes = iterations_of(&r.now);
    run_free(&r);
    return passes;
}

static void accelerated_em_never_falls_and_needs_a_fifth_of_the_passes(void) {
    bench b;
    bench_create((problem_shape){300, 6, {2, 3}, 0.05, true, 1}, 4, &b);
    size_t passes[2] = {0}, refusals[2] = {0};
    for (uint64_t seed = 1; seed <= 6; seed++)
        for (size_t on = 0; on < 2; on++)
            passes[on] += passes_to_converge(&b, seed, on, &refusals[on]);
    CU_ASSERT(5 * passes[1] < passes[0] && refusals[1] > 0);
    bench_free(&b);
}

static double distance(const double *a, const double *b, size_t count) {
    double square = 0;
    for (size_t i = 0; i < count; i++)
        square += (a[i] - b[i]) * (a[i] - b[i]);
    return sqrt(square);
}

/* An extrapolation that stands was followed by a move of at most twice the last plain one, and any
   other leaves the model as it was. The extrapolated point is the third of the storage. */
static void a_game_takes_back_an_extrapolation_that_does_harm(void) {
    bench b;
    bench_create((problem_shape){300, 6, {2, 3}, 0, false, 1}, 4, &b);
    size_t taken = 0, refused = 0;
    for (uint64_t seed = 1; seed <= 6; seed++) {
        run r;
        begin_at_random(&b.p.features, 4, seed, &r);
        const double *pi = r.now.model.pi;
        size_t size = model_size(&r.now.model);
        double *before = take(size, sizeof *before), last_move = 0;
        while (r.now.residual > 1e-7 && iterations_of(&r.now) < 300) {
            memcpy(before, pi, size * sizeof *pi);
            MUST(run_step(&r, &b.e, 0.001, true));
            double move = distance(pi, before, size);
            if (r.extrapolation.step <= 1.05) {
                last_move = move;
            } else if (move == 0) {
                refused++;
            } else {
                taken++;
                CU_ASSERT(distance(pi, r.extrapolation.storage + 2 * size, size) <= 2 * last_move);
            }
        }
        free(before);
        run_free(&r);
    }
    CU_ASSERT(taken > 0 && refused > 0);
    bench_free(&b);
}

static void check_merge(size_t spared, bool apart, const double *expected) {
    static const double start[] = {0.1, 0.9, 0.5, 0.54, 0.9, 0.1, 0.5, 0.46, 0.3, 0.3, 0.1, 0.3};
    schema features;
    model m;
    mover moves;
    MUST(schema_create(1, (size_t[]){2}, &features));
    MUST(model_create(&features, 4, &m));
    MUST(mover_create(&features, 4, &moves));
    moves.kernel = default_settings().kernel;
    memcpy(m.pi, start, sizeof start);
    merge_closest(&moves, spared, apart, &m);
    CU_ASSERT(m.components == 3 && largest_gap(m.pi, expected, 9) < 1e-12);
    mover_free(&moves);
    model_free(&m);
    schema_free(&features);
}

/* The features' entropy rises by 0.0002 for components 2 and 3, by 0.051 for 1 and 3, and by 0.077
 * for 0 and 3; the choice between those had 0.225, 0.416 and 0.416. */
static void a_merge_takes_the_pair_that_loses_least(void) {
    check_merge(SIZE_MAX, false, (double[]){0.1, 0.9, 0.53, 0.9, 0.1, 0.47, 0.3, 0.3, 0.4});
    check_merge(SIZE_MAX, true, (double[]){0.1, 0.72, 0.5, 0.9, 0.28, 0.5, 0.3, 0.6, 0.1});
    check_merge(1, true, (double[]){0.32, 0.9, 0.5, 0.68, 0.1, 0.5, 0.6, 0.3, 0.1});
}

static void findings_merge_alike_in_any_order(void) {
    static const struct {
        size_t first_start, origin;
        double log_likelihood;
        start_fate fate;
    } parts[] = {{0, 0, -10, FATE_SETTLED},
                 {1, 1, -5, FATE_SETTLED},
                 {4, 2, -5, FATE_SETTLED},
                 {2, 3, -5, FATE_DROPPED},
                 {0, 4, -7, FATE_IMPROVED}};
    static const double expected[] = {-7, 2, FATE_IMPROVED, -5, 1, FATE_SETTLED,
                                      -5, 1, FATE_DROPPED,  -5, 1, FATE_SETTLED};
    schema features;
    findings one, all;
    MUST(schema_create(1, (size_t[]){2}, &features));
    MUST(findings_create(&features, 1, &one));
    MUST(findings_create(&features, 1, &all));
    MUST(series_resize(world(), &one.starts, START_FIELDS));
    for (size_t stride = 1; stride < COUNT(parts); stride++) {
        findings_clear(&all);
        for (size_t turn = 1; turn <= COUNT(parts); turn++) {
            size_t i = turn * stride % COUNT(parts);
            one.first_start = parts[i].first_start;
            one.origin = parts[i].origin;
            one.best.model.pi[0] = (double)i;
            one.best.log_likelihood = parts[i].log_likelihood;
            memcpy(one.starts.values, (double[]){parts[i].log_likelihood, 1, parts[i].fate},
                   START_FIELDS * sizeof(double));
            MUST(findings_merge(world(), &all, &one));
        }
        findings_compact(&all);
        CU_ASSERT(all.best.model.pi[0] == 1 && all.best_start == 1);
        CU_ASSERT(count_starts(&all.starts) == 4 &&
                  same_bits(all.starts.values, expected, sizeof expected));
        CU_ASSERT(findings_run_on(&all) == 3 && findings_at_best(&all) == 2);
    }
    findings_free(&one);
    findings_free(&all);
    schema_free(&features);
}

static void a_sample_estimates_the_whole_whatever_the_weights(void) {
    bench b = {0};
    problem_create((problem_shape){20000, 14, {3, 4}, 0, true, 2}, &b.p);
    b.p.weights[7] = 15000;
    problem_shard(&b.p, world(), &b.rows);
    start_engine(&b, 3);
    model m;
    random_model(&b.p.features, 3, 1, &m);
    for (int i = 0; i < 5; i++)
        plain_iteration(&b.p, 0.01, &m);
    double whole = engine_log_likelihood(&b.e, &m), estimates[2];
    for (size_t i = 0; i < 2; i++) {
        engine sample;
        MUST(sample_create(&b.e, 4000, (random_stream){1, RANDOM_ROW_SAMPLE, i}, 3, &sample));
        CU_ASSERT_DOUBLE_EQUAL((double)sample.data->total_count, 4000, 400);
        estimates[i] = engine_log_likelihood(&sample, &m);
        CU_ASSERT_DOUBLE_EQUAL(estimates[i] / whole, 1, 0.04);
        engine_free(&sample);
    }
    CU_ASSERT(estimates[0] != estimates[1]);
    model_free(&m);
    bench_free(&b);
}

/* Counts of 0 and 1, with some that are `large`, and a few a hundred times that. */
static void bench_of_counts(size_t capacity, int large, bench *b) {
    *b = (bench){0};
    problem_create((problem_shape){40, 30, {6}, 0, false, 3}, &b->p);
    schema_free(&b->p.features);
    MUST(schema_create_multinomial(30, &b->p.features));
    MUST(shard_create(world(), &b->p.features, NULL, 40, &b->rows));
    for (size_t n = 0; n < 40; n++) {
        row_entry entries[30];
        for (state_index *count = b->p.states + n * 30; count < b->p.states + (n + 1) * 30; count++)
            *count = (state_index)(*count == 5 ? large : *count > 2);
        b->p.states[n * 30] = (state_index)(n % 7 ? 0 : 100 * large);
        for (uint32_t d = 0; d < 30; d++)
            entries[d] = (row_entry){d, b->p.states[n * 30 + d]};
        MUST(shard_append_entries(&b->rows, entries, 30,
                                  (row_facts){.weight = 1, .source_row = (int64_t)n, .label = 0}));
    }
    MUST(shard_finish(&b->rows, MFGMIX_OK));
    start_engine(b, capacity);
}

static double n_log_n(double n) {
    return n > 0 ? n * log(n) : 0;
}

/* The log-likelihood of a partition, with each component fitted to its rows, less a constant. */
static double partition_likelihood(const bench *b, const uint32_t *component, size_t components) {
    const patterns *data = b->e.data;
    bool has_counts = traits_of(&b->p.features)->pools_counts;
    size_t n_features = b->p.shape.n_features;
    double sum = 0;
    for (size_t k = 0; k < components; k++) {
        double rows = 0, all_counts = 0;
        for (size_t n = 0; n < data->count; n++)
            rows += component[n] == k;
        for (size_t d = 0; d < n_features; d++) {
            double counts[4] = {0};
            for (size_t n = 0; n < data->count; n++) {
                state_index state = b->p.states[data->facts[n].row * n_features + d];
                if (component[n] == k && state != STATE_MISSING)
                    counts[has_counts ? 0 : state] += has_counts ? state : 1;
            }
            double total = counts[0] + counts[1] + counts[2] + counts[3];
            for (size_t i = 0; i < 4; i++)
                sum += n_log_n(counts[i]);
            sum -= has_counts ? 0 : n_log_n(total);
            all_counts += has_counts ? total : 0;
        }
        sum += n_log_n(rows) - n_log_n(all_counts);
    }
    return sum;
}

/* A row's gain in each component, less that in its own, must be what refitting both shows. */
static void check_gains(bench *b, size_t components, double tolerance) {
    size_t count = b->e.data->count;
    data_matrix rows;
    partition_state p;
    MUST(data_matrix_create(&b->e, &rows));
    MUST(partition_create(&rows, components, &p));
    uint32_t *before = take(count, sizeof *before);
    partition_at_random(&p, components, 7);
    /* The second pass works from the sums that the first has left. */
    for (uint64_t pass = 0; pass < 2; pass++) {
        memcpy(before, p.component, count * sizeof *before);
        const double present = partition_likelihood(b, before, components);
        CU_ASSERT(partition_move(&p, 0, 1, 10 * pass) > 0);
        for (size_t n = 0; n < count; n++) {
            const double *gain = rows.scores + n * components;
            const uint32_t own = before[n];
            for (before[n] = 0; before[n] < components; before[n]++) {
                const double change = partition_likelihood(b, before, components) - present;
                CU_ASSERT_DOUBLE_EQUAL(gain[before[n]] - gain[own], change, tolerance);
                CU_ASSERT(gain[before[n]] <= gain[p.wanted[n]]);
            }
            before[n] = own;
        }
    }
    free(before);
    partition_free(&p);
    data_matrix_free(&rows);
}

static void a_rows_gains_are_what_refitting_shows(void) {
    bench b;
    bench_create((problem_shape){40, 24, {2, 4, 1, 3}, 0.1, false, 4}, 5, &b);
    check_gains(&b, 5, 1e-8);
    bench_free(&b);
    bench_create((problem_shape){60, 12, {4}, 0, false, 4}, 27, &b);
    check_gains(&b, 27, 1e-8);
    bench_free(&b);
    /* The other entries' share of the curvature is left out, where gains span thousands of nats. */
    bench_of_counts(4, 200, &b);
    check_gains(&b, 4, 1);
    bench_free(&b);
    /* Counts of 0 and 1 have no curvature, so all of that of the total counts. */
    bench_of_counts(4, 0, &b);
    check_gains(&b, 4, 1e-6);
    bench_free(&b);
}

/* The groups differ in 60 of 1,500 features. Random partitions show next to nothing of that. */
static void a_spectral_start_finds_planted_groups(void) {
    enum { ROWS = 90, FEATURES = 1500, MARKED = 60 };
    bench b = {0};
    problem_create((problem_shape){ROWS, FEATURES, {2}, 0.02, false, 5}, &b.p);
    uint64_t random = 9;
    for (size_t i = 0; i < (size_t)ROWS * FEATURES; i++) {
        bool marked = i % FEATURES < MARKED && i % 3 == i / FEATURES % 3;
        if (b.p.states[i] != STATE_MISSING)
            b.p.states[i] = (state_index)(next_uniform(&random) < (marked ? 0.97 : 0.1));
    }
    problem_shard(&b.p, world(), &b.rows);
    start_engine(&b, 5);
    model m;
    random_model(&b.p.features, 3, 1, &m);
    search_plan plan = {.components = 3, .seed = 1};
    annealing a = {0};
    annealing_begin(&a, ANNEAL_SPECTRAL, 0);
    MUST(annealing_step(&a, &b.e, &plan, &m));
    while (a.axes.place)
        MUST(annealing_step(&a, &b.e, &plan, &m));
    const uint32_t *found = a.partition.component;
    CU_ASSERT_FATAL(b.e.data->count == ROWS);
    for (size_t n = 0; n < ROWS; n++)
        CU_ASSERT(found[n] == found[n % 3] && found[n] != found[(n + 1) % 3]);
    annealing_free(&a);
    model_free(&m);
    bench_free(&b);
}

static void the_outlier_is_the_row_that_fits_worst(void) {
    bench b;
    bench_create((problem_shape){200, 9, {3, 4}, 0.1, false, 6}, 2, &b);
    model m;
    random_model(&b.p.features, 2, 1, &m);
    for (int i = 0; i < 9; i++)
        plain_iteration(&b.p, 0.01, &m);
    double lowest = INFINITY, entropy[2] = {0}, scratch[2 * OUTLIER_SCRATCH];
    for (size_t i = 0; i < theta_size(&m); i++)
        entropy[i % 2] -= m.pi[i] * log(m.pi[i]);
    size_t holder = 0;
    const state_index *worst = b.p.states;
    for (const state_index *row = b.p.states; row < b.p.states + (size_t)200 * 9; row += 9) {
        double scores[2] = {0};
        for (size_t i = 0; i < 18; i++)
            if (row[i / 2] != STATE_MISSING)
                scores[i % 2] += log(m.pi[model_offset(&m, i / 2, i % 2) + 2 * (size_t)row[i / 2]]);
        size_t k = scores[1] > scores[0];
        if (scores[k] + entropy[k] < lowest) {
            lowest = scores[k] + entropy[k];
            worst = row;
            holder = k;
        }
    }
    row_entry entries[9];
    state_index states[9];
    CU_ASSERT(draw_outlier(&b.e, &m, 200, 1, entries, scratch, (row_cells){states, NULL}) ==
              holder);
    CU_ASSERT(same_bits(states, worst, sizeof states));
    model_free(&m);
    bench_free(&b);
}

CU_TestInfo TESTS[] = {TEST(accelerated_em_never_falls_and_needs_a_fifth_of_the_passes),
                       TEST(a_game_takes_back_an_extrapolation_that_does_harm),
                       TEST(a_merge_takes_the_pair_that_loses_least),
                       TEST(findings_merge_alike_in_any_order),
                       TEST(a_sample_estimates_the_whole_whatever_the_weights),
                       TEST(a_rows_gains_are_what_refitting_shows),
                       TEST(a_spectral_start_finds_planted_groups),
                       TEST(the_outlier_is_the_row_that_fits_worst),
                       CU_TEST_INFO_NULL};
