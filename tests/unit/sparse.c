/* The sparse storage and its kernels, against plain implementations. */
/* Ranks: 1 3 */
#include <math.h>
#include <string.h>

#include "mixture/family/row_sampler.h"
#include "mixture/posterior.h"
#include "problem.h"

static communicator world(void) {
    return communicator_of(MPI_COMM_WORLD);
}

/* Keeps each cell of the rows from `first` on with the chance `kept`, and makes the others 0. */
static void thin_out(problem *p, size_t first, double kept) {
    uint64_t random = p->shape.seed;
    for (size_t i = first * p->shape.n_features; i < p->shape.n_rows * p->shape.n_features; i++)
        if (next_uniform(&random) > kept)
            p->states[i] = 0;
}

/* From a wholly random start, one component would take every long row. */
static void start_near_zero(const schema *features, size_t components, model *m) {
    random_model(features, components, 7, m);
    for (size_t d = 0; !traits_of(features)->pools_counts && d < features->n_features; d++)
        for (size_t k = 0; k < components; k++)
            m->pi[model_offset(m, d, k)] += 50;
    model_normalise(m);
    model_restart_theta(m);
}

/* From a seeded start, which it creates in `m`. */
static double iterate(const kernel *chosen, const shard *rows, size_t components, int count,
                      model *m) {
    const game_rules rules = default_settings().rules;
    engine e;
    double log_likelihood = 0, residual = 0;
    start_near_zero(rows->features, components, m);
    start_engine_on(chosen, rows, &rules, components + 2, &e);
    for (int i = 0; i < count; i++)
        MUST(engine_iterate(&e, 0, m, &log_likelihood, &residual));
    engine_free(&e);
    return log_likelihood;
}

static void check_kernels(const shard *rows, int count, const model *expected,
                          double log_likelihood) {
    model first = {0};
    for (size_t i = 0; i < COUNT(KERNELS); i++) {
        const kernel *chosen = NULL;
        if (kernel_select(KERNELS[i], &chosen))
            continue;
        model m;
        double found = iterate(chosen, rows, expected->components, count, &m);
        CU_ASSERT_DOUBLE_EQUAL(found / log_likelihood, 1, 1e-8);
        CU_ASSERT(largest_gap(m.pi, expected->pi, model_size(&m)) < 1e-6);
        CU_ASSERT(!first.pi || same_bits(m.pi, first.pi, model_size(&m) * sizeof(double)));
        model_free(&first);
        first = m;
    }
    model_free(&first);
}

static void check_states(problem_shape shape, size_t components) {
    problem p;
    shard rows;
    model expected;
    problem_create(shape, &p);
    thin_out(&p, 0, 0.03);
    problem_shard(&p, world(), &rows);
    CU_ASSERT_PTR_NOT_NULL(rows.sparse);
    start_near_zero(&p.features, components, &expected);
    plain_iteration(&p, 0, &expected);
    check_kernels(&rows, 2, &expected, plain_iteration(&p, 0, &expected));
    model_free(&expected);
    shard_free(&rows);
    problem_free(&p);
}

static void states_missing_cells_and_weights_agree_with_the_plain_iteration(void) {
    check_states((problem_shape){60, 9000, {2}, 0, false, 1}, 2);
    check_states((problem_shape){90, 2100, {2, 5, 1, 3}, 0.2, true, 2}, 3);
}

static void check_rows(const problem *p, const shard *rows) {
    size_t n_features = p->shape.n_features;
    state_index *states = take(n_features, sizeof *states);
    row_entry *entries = take(n_features, sizeof *entries);
    bool same = true;
    for (size_t n = 0; n < rows->n_rows; n++) {
        const state_index *given = p->states + (rows->first_row + n) * n_features;
        shard_states(rows, n, states);
        same &= same_bits(states, given, n_features * sizeof *states);
        memset(states, 0, n_features * sizeof *states);
        for (size_t i = 0, count = shard_entries(rows, n, entries); i < count; i++)
            states[entries[i].feature] = (state_index)entries[i].value;
        same &= same_bits(states, given, n_features * sizeof *states);
    }
    CU_ASSERT(same);
    free(states);
    free(entries);
}

static void copy_rows(const shard *rows, shard *copy) {
    MUST(shard_create_like(rows->ranks, rows, copy));
    for (size_t n = 0; n < rows->n_rows; n++) {
        size_t size = shard_export_row(rows, n, NULL);
        char *bytes = take(size + 1, 1);
        shard_export_row(rows, n, bytes + 1);
        MUST(shard_import_rows(copy, bytes + 1, size));
        free(bytes);
    }
    MUST(shard_finish(copy, MFGMIX_OK));
}

/* A copy in the packed storage, however sparse the rows are. */
static void pack_rows(const shard *rows, shard *copy) {
    shard like = *rows;
    like.sparse = NULL;
    state_index *states = take(rows->features->n_features, sizeof *states);
    MUST(shard_create_like(rows->ranks, &like, copy));
    for (size_t n = 0; n < rows->n_rows; n++) {
        shard_states(rows, n, states);
        MUST(shard_append(copy, states, rows->facts[n]));
    }
    MUST(shard_finish(copy, MFGMIX_OK));
    free(states);
}

/* The first rows are dense, so one rank packs its rows before it learns of the others. */
static void the_storage_follows_the_density_of_all_rows_and_keeps_every_cell(void) {
    for (int sparse = 0; sparse < 2; sparse++) {
        problem p;
        shard rows, copy;
        problem_create((problem_shape){sparse ? 3000 : 600, 1100, {4, 9}, 0.1, true, 3}, &p);
        thin_out(&p, 150, 0.002);
        problem_shard(&p, world(), &rows);
        CU_ASSERT((rows.sparse != NULL) == sparse && (rows.packed == NULL) == sparse);
        copy_rows(&rows, &copy);
        check_rows(&p, &copy);

        uint64_t fingerprint[2];
        int64_t *seen = take(2 * p.features.n_categories, sizeof *seen);
        shard_free(&copy);
        pack_rows(&rows, &copy);
        for (size_t i = 0; i < 2; i++) {
            MUST(shard_fingerprint(i ? &copy : &rows, &fingerprint[i]));
            MUST(shard_mark_categories(i ? &copy : &rows, seen + i * p.features.n_categories));
        }
        CU_ASSERT(copy.packed && fingerprint[0] == fingerprint[1]);
        CU_ASSERT(same_bits(seen, seen + p.features.n_categories,
                            p.features.n_categories * sizeof *seen));
        free(seen);
        shard_free(&copy);
        shard_free(&rows);
        problem_free(&p);
    }
}

static void one_full_row_does_not_make_the_rest_take_a_dense_row_each(void) {
    enum { FEATURES = 70000 };
    size_t *n_states = take(FEATURES, sizeof *n_states);
    row_entry *entries = take(FEATURES, sizeof *entries);
    for (uint32_t d = 0; d < FEATURES; d++) {
        n_states[d] = 2;
        entries[d] = (row_entry){d, 1};
    }
    schema features;
    shard rows;
    MUST(schema_create(FEATURES, n_states, &features));
    MUST(shard_create(world(), &features, NULL, 100, &rows));
    for (size_t n = 0; n < 60; n++)
        MUST(shard_append_entries(&rows, entries + n, n ? 3 : FEATURES,
                                  (row_facts){.weight = 1, .source_row = 0, .label = 0}));
    CU_ASSERT(rows.sparse && shard_row_total(&rows, 0) == FEATURES);
    CU_ASSERT(shard_entries(&rows, 7, entries) == 3 && entries[0].feature == 7);
    shard_free(&rows);
    schema_free(&features);
    free(entries);
    free(n_states);
}

/* The states of a problem, taken as counts. Some are multiplied by `factor`. */
static int32_t count_at(const problem *p, size_t n, size_t d, int32_t factor) {
    return p->states[n * p->shape.n_features + d] * (d % 64 ? 1 : factor);
}

static void shard_of_counts(const problem *p, const schema *features, int32_t factor,
                            communicator ranks, shard *rows) {
    row_entry *entries = take(features->n_features, sizeof *entries);
    range own = partition(p->shape.n_rows, ranks.rank, ranks.size);
    MUST(shard_create(ranks, features, NULL, p->shape.n_rows, rows));
    for (size_t n = own.first; n < own.first + own.count; n++) {
        for (size_t d = 0; d < features->n_features; d++)
            entries[d] = (row_entry){(uint32_t)d, count_at(p, n, d, factor)};
        MUST(shard_append_entries(
            rows, entries, features->n_features,
            (row_facts){.weight = p->weights[n], .source_row = (int64_t)n, .label = 0}));
    }
    MUST(shard_finish(rows, MFGMIX_OK));
    free(entries);
}

/* Fills `gamma` and returns the row's log-likelihood. */
static double plain_posterior(const problem *p, int32_t factor, const model *m, size_t n,
                              double *gamma) {
    double total = 0, coefficient = 0, top = -INFINITY, sum = 0;
    for (size_t k = 0; k < m->components; k++)
        gamma[k] = log(fmax(model_alpha(m)[k], 1e-10));
    for (size_t d = 0; d < p->shape.n_features; d++) {
        double count = count_at(p, n, d, factor);
        total += count;
        coefficient -= count > 1 ? lgamma(count + 1) : 0;
        for (size_t k = 0; count > 0 && k < m->components; k++)
            gamma[k] += count * log(fmax(m->pi[d * m->components + k], 1e-10));
    }
    for (size_t k = 0; k < m->components; k++)
        top = fmax(top, gamma[k]);
    for (size_t k = 0; k < m->components; k++)
        sum += gamma[k] = exp(gamma[k] - top);
    for (size_t k = 0; k < m->components; k++)
        gamma[k] /= sum;
    return top + log(sum) + coefficient + lgamma(total + 1);
}

static double plain_multinomial_iteration(const problem *p, int32_t factor, model *m) {
    size_t components = m->components, n_features = p->shape.n_features;
    double *sums = take(model_size(m), sizeof *sums), *gamma = take(components, sizeof *gamma);
    double log_likelihood = 0;
    for (size_t n = 0; n < p->shape.n_rows; n++) {
        log_likelihood += p->weights[n] * plain_posterior(p, factor, m, n, gamma);
        for (size_t d = 0; d <= n_features; d++) {
            double count = d < n_features ? count_at(p, n, d, factor) : 1;
            for (size_t k = 0; count > 0 && k < components; k++)
                sums[d * components + k] += p->weights[n] * gamma[k] * count;
        }
    }
    memcpy(m->pi, sums, model_size(m) * sizeof *sums);
    model_normalise(m);
    free(sums);
    free(gamma);
    return log_likelihood;
}

static void check_posterior(const problem *p, int32_t factor, const shard *rows, const model *m) {
    posterior found;
    double *gamma = take(m->components, sizeof *gamma), worst = 0;
    MUST(posterior_create(default_settings().kernel, rows, m, &found));
    for (size_t n = rows->n_rows; n-- > 0;) {
        double expected = plain_posterior(p, factor, m, rows->first_row + n, gamma), own = 0;
        worst = fmax(worst, largest_gap(posterior_row(&found, n, &own), gamma, m->components));
        worst = fmax(worst, largest_gap(&own, &expected, 1) / (1 + fabs(expected)));
    }
    CU_ASSERT(worst < 1e-8);
    posterior_free(&found);
    free(gamma);
}

static void check_counts(problem_shape shape, double kept, int32_t factor, size_t components) {
    problem p;
    schema features;
    shard rows;
    model expected;
    problem_create(shape, &p);
    thin_out(&p, 0, kept);
    MUST(schema_create_multinomial(shape.n_features, &features));
    shard_of_counts(&p, &features, factor, world(), &rows);
    start_near_zero(&features, components, &expected);
    check_posterior(&p, factor, &rows, &expected);
    plain_multinomial_iteration(&p, factor, &expected);
    check_kernels(&rows, 2, &expected, plain_multinomial_iteration(&p, factor, &expected));
    model_free(&expected);
    shard_free(&rows);
    schema_free(&features);
    problem_free(&p);
}

static void counts_agree_with_the_plain_iteration_in_every_arrangement_of_panels(void) {
    const size_t sizes[] = {1, 2, 3, 4, 7, 8, 10, 12, 16, 19, 24, 26, 32, 35, 49};
    for (size_t i = 0; i < COUNT(sizes); i++)
        check_counts((problem_shape){203, 70, {2, 4}, 0, i % 2, i}, 0.3, 1, sizes[i]);
}

static void counts_agree_over_several_tiles_and_blocks(void) {
    check_counts((problem_shape){150, 5000, {2}, 0, false, 4}, 0.05, 1, 27);
    check_counts((problem_shape){9000, 30, {3}, 0, true, 5}, 1, 1, 3);
}

static void huge_counts_do_not_overflow(void) {
    check_counts((problem_shape){400, 200, {3}, 0, false, 6}, 1, 300, 2);
    check_counts((problem_shape){400, 200, {3}, 0, true, 7}, 1, 1000000, 2);
}

static void sparse_and_packed_rows_give_the_same_iteration(void) {
    const size_t sizes[] = {2, 3, 8, 11, 20, 37};
    problem p;
    shard rows[2];
    problem_create((problem_shape){300, 2200, {2, 2, 3}, 0.1, true, 8}, &p);
    thin_out(&p, 0, 0.04);
    problem_shard(&p, world(), &rows[0]);
    pack_rows(&rows[0], &rows[1]);
    CU_ASSERT(rows[0].sparse && rows[1].packed);
    for (size_t i = 0; i < COUNT(sizes); i++) {
        model packed;
        double log_likelihood = iterate(default_settings().kernel, &rows[1], sizes[i], 3, &packed);
        check_kernels(&rows[0], 3, &packed, log_likelihood);
        model_free(&packed);
    }
    shard_free(&rows[0]);
    shard_free(&rows[1]);
    problem_free(&p);
}

static void one_rank_gives_the_bits_of_all(void) {
    problem p;
    schema features;
    shard rows[2];
    model m[2];
    double log_likelihood[2];
    problem_create((problem_shape){500, 3000, {3}, 0, true, 9}, &p);
    thin_out(&p, 0, 0.02);
    MUST(schema_create_multinomial(p.shape.n_features, &features));
    for (int i = 0; i < 2; i++) {
        shard_of_counts(&p, &features, 2, i ? world() : communicator_of(MPI_COMM_SELF), &rows[i]);
        log_likelihood[i] = iterate(default_settings().kernel, &rows[i], 5, 4, &m[i]);
        shard_free(&rows[i]);
    }
    CU_ASSERT(log_likelihood[0] == log_likelihood[1]);
    CU_ASSERT(same_bits(m[0].pi, m[1].pi, model_size(&m[0]) * sizeof(double)));
    model_free(&m[0]);
    model_free(&m[1]);
    schema_free(&features);
    problem_free(&p);
}

static void drawn_counts_have_their_total_and_the_shares_of_their_component(void) {
    enum { FEATURES = 5, TOTAL = 50, ROWS = 2000 };
    const double values[] = {0, 0.1, 0.5, 0, 0, 0.2, 0.5, 0.7, 0, 0, 0.25, 0.75};
    double found[COUNT(values)] = {0};
    schema features;
    model m;
    row_sampler s;
    MUST(schema_create_multinomial(FEATURES, &features));
    MUST(model_create(&features, 2, &m));
    memcpy(m.pi, values, sizeof values);
    MUST(row_sampler_create(&m, &s));
    bool sound = true;
    for (uint64_t row = 0; row < ROWS; row++) {
        size_t k = row_sampler_draw(&s, (random_stream){1, RANDOM_SAMPLE, 0}, row, TOTAL);
        int32_t total = 0;
        for (size_t i = 0; i < s.n_entries; i++) {
            size_t at = (size_t)s.entries[i].feature * 2 + k;
            sound &= values[at] > 0 && (i == 0 || s.entries[i - 1].feature < s.entries[i].feature);
            found[at] += s.entries[i].value;
            total += s.entries[i].value;
        }
        sound &= total == TOTAL;
        found[COUNT(values) - 2 + k]++;
    }
    memcpy(m.pi, found, sizeof found);
    model_normalise(&m);
    CU_ASSERT(sound && largest_gap(m.pi, values, COUNT(values)) < 0.03);
    row_sampler_free(&s);
    model_free(&m);
    schema_free(&features);
}

CU_TestInfo TESTS[] = {TEST(states_missing_cells_and_weights_agree_with_the_plain_iteration),
                       TEST(the_storage_follows_the_density_of_all_rows_and_keeps_every_cell),
                       TEST(one_full_row_does_not_make_the_rest_take_a_dense_row_each),
                       TEST(counts_agree_with_the_plain_iteration_in_every_arrangement_of_panels),
                       TEST(counts_agree_over_several_tiles_and_blocks),
                       TEST(huge_counts_do_not_overflow),
                       TEST(sparse_and_packed_rows_give_the_same_iteration),
                       TEST(one_rank_gives_the_bits_of_all),
                       TEST(drawn_counts_have_their_total_and_the_shares_of_their_component),
                       CU_TEST_INFO_NULL};
