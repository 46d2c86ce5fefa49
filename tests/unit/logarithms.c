/* The logarithms that packed rows keep, and their drift. */
/* Ranks: 1 */
#include <math.h>

#include "mixture/estep/packed.h"
#include "problem.h"

enum { CAPACITY = 19 };

static double plain_logarithm(double p) {
    return log(fmax(p, PROBABILITY_FLOOR));
}

/* The most by which any row's score in component k is higher under one model than under another. A
   missing cell adds nothing under either. */
static double plain_rise(const model *from, const model *to, size_t k) {
    const schema *features = to->features;
    double rise = plain_logarithm(model_alpha(to)[k]) - plain_logarithm(model_alpha(from)[k]);
    for (size_t d = 0; d < features->n_features; d++) {
        double most = 0;
        for (size_t c = features->first_category[d]; c < features->first_category[d + 1]; c++) {
            const size_t at = c * to->components + k;
            most = fmax(most, plain_logarithm(to->pi[at]) - plain_logarithm(from->pi[at]));
        }
        rise += most;
    }
    return rise;
}

static void check_drift(storage *rows, const model *before, const model *after) {
    const packed_storage *s = rows->state;
    rows->methods->load(rows, before);
    rows->methods->load(rows, after);
    const size_t padded = padded_components(after->components);
    for (size_t k = 0; k < after->components; k++) {
        CU_ASSERT_DOUBLE_EQUAL(s->base[padded + k], plain_rise(before, after, k), 1e-8);
        CU_ASSERT_DOUBLE_EQUAL(s->base[2 * padded + k], plain_rise(after, before, k), 1e-8);
    }
}

static void check_sum(const packed_storage *s, const model *m, range rows) {
    const size_t count = rows.count * m->components;
    const double *pi = m->pi + rows.first * m->components,
                 *kept = s->kept + (1 + rows.first) * m->components;
    int64_t *counts = take(count, sizeof *counts);
    uint64_t random = 9;
    double expected = 0;
    for (size_t i = 0; i < count; i++) {
        counts[i] = (int64_t)(next_uniform(&random) * 0x1p55);
        expected += (double)counts[i] * plain_logarithm(pi[i]);
    }
    const double sum = s->kernel->weigh_logarithms(pi, kept, counts, count,
                                                   score_quantum(m->features)),
                 anew = s->kernel->weigh_logarithms(pi, NULL, counts, count,
                                                    score_quantum(m->features));
    CU_ASSERT_DOUBLE_EQUAL(sum / expected, 1, 1e-11);
    CU_ASSERT(same_bits(&sum, &anew, sizeof sum));
    free(counts);
}

static void check_kernel(const kernel *chosen, const shard *rows) {
    const size_t sizes[] = {10, 2, CAPACITY, 3, 8}, n_categories = rows->features->n_categories;
    storage s;
    MUST(storage_create(chosen, rows, NULL, CAPACITY, &s));
    MUST(s.methods->keep_logarithms(&s));
    for (size_t i = 0; i < COUNT(sizes); i++) {
        model before, after;
        random_model(rows->features, sizes[i], 1, &before);
        random_model(rows->features, sizes[i], 2, &after);
        after.pi[5] = 0;
        check_drift(&s, &before, &after);
        check_sum(s.state, &after, (range){0, n_categories});
        check_sum(s.state, &after, (range){301, 45});
        model_free(&before);
        model_free(&after);
    }
    storage_free(&s);
}

static void drift_and_sums_are_those_of_plain_loops(void) {
    problem p;
    shard rows;
    problem_create((problem_shape){3000, 101, {2, 2, 3, 40, 2, 5}, 0.02, false, 1}, &p);
    problem_shard(&p, communicator_of(MPI_COMM_WORLD), &rows);
    const kernel *chosen = NULL;
    for (size_t i = 0; i < COUNT(KERNELS); i++)
        if (!kernel_select(KERNELS[i], &chosen))
            check_kernel(chosen, &rows);
    shard_free(&rows);
    problem_free(&p);
}

CU_TestInfo TESTS[] = {TEST(drift_and_sums_are_those_of_plain_loops), CU_TEST_INFO_NULL};
