#include "stats/numeric_residuals.h"

#include <math.h>

#include "data/weights.h"
#include "mixture/family/numeric_model.h"
#include "stats/outer_sum.h"

/* A class with less of a row than this adds nothing that shows. */
static const double NEGLIGIBLE_SHARE = 1e-6;

typedef struct {
    const model *m;
    double *mean, *precision; /* [component][feature], in the input's units; 1 / deviation */
    double *deviations;       /* of one row in one class */
    outer_sum products;       /* of those */
    outer_sum present;        /* of 1 for a value, and 0 for none */
} correlation_sums;

static void describe_classes(correlation_sums *s) {
    const numeric_features *numeric = &s->m->features->numeric;
    for (size_t k = 0, i = 0; k < s->m->components; k++)
        for (size_t j = 0; j < numeric->count; j++, i++) {
            const double deviation = numeric->scale[j] * sqrt(variance_of(s->m, j, k));
            s->mean[i] = numeric->centre[j] + numeric->scale[j] * moments_of(s->m, j, k).mean;
            s->precision[i] = deviation > 0 ? 1 / deviation : 0;
        }
}

static void add_row(correlation_sums *s, const double *numbers, const double *gamma,
                    double weight) {
    const size_t n = s->products.size;
    for (size_t k = 0; k < s->m->components; k++) {
        if (gamma[k] < NEGLIGIBLE_SHARE)
            continue;
        for (size_t j = 0; j < n; j++)
            s->deviations[j] =
                isnan(numbers[j]) ? 0 : (numbers[j] - s->mean[k * n + j]) * s->precision[k * n + j];
        outer_sum_add(&s->products, weight * gamma[k], s->deviations);
    }
    for (size_t j = 0; j < n; j++)
        s->deviations[j] = isnan(numbers[j]) ? 0 : 1;
    outer_sum_add(&s->present, weight, s->deviations);
}

/* In place, from the upper triangles of the sums, whose weights add up to the people. */
static void to_residuals(size_t n, const double *present, double *products) {
    for (size_t i = 0; i < n; i++)
        for (size_t j = i + 1; j < n; j++) {
            const double both = present[i * n + j], covariance = products[i * n + j] / both,
                         first = products[i * n + i] / present[i * n + i],
                         second = products[j * n + j] / present[j * n + j];
            products[i * n + j] = products[j * n + i] =
                both * covariance * covariance / (first * second);
        }
    for (size_t i = 0; i < n; i++)
        products[i * n + i] = 0;
}

mfgmix_status numeric_residuals(const kernel *chosen, const shard *rows, const model *m,
                                double **residuals) {
    const size_t n = m->features->numeric.count;
    const double unit = rows->total_weight / (double)(rows->total_rows - rows->empty_rows);
    double people = 0;
    posterior p;
    correlation_sums s = {.m = m};
    mfgmix_status status = agree(rows->ranks, posterior_create(chosen, rows, m, &p));
    if (!status)
        status = effective_size(rows, &people);
    if (!status)
        status = outer_sum_create(n, &s.products);
    if (!status)
        status = outer_sum_create(n, &s.present);
    s.mean = allocate(2 * m->components + 1, n * sizeof(double), &status);
    double *present = allocate(n * n, sizeof *present, &status);
    *residuals = allocate(n * n, sizeof **residuals, &status);
    status = agree(rows->ranks, status);
    if (!status) {
        s.precision = s.mean + m->components * n;
        s.deviations = s.precision + m->components * n;
        describe_classes(&s);
        for (size_t row = 0; row < rows->n_rows; row++)
            if (rows->facts[row].weight > 0)
                add_row(&s, shard_numbers(rows, row), posterior_row(&p, row, NULL),
                        rows->facts[row].weight / unit);
        const double factor = lacks_weight_kind(rows) ? NAN : unit * people / rows->total_weight;
        outer_sum_collect(rows->ranks, &s.products, factor, *residuals);
        outer_sum_collect(rows->ranks, &s.present, factor, present);
        to_residuals(n, present, *residuals);
    }
    outer_sum_free(&s.products);
    outer_sum_free(&s.present);
    posterior_free(&p);
    free(s.mean);
    free(present);
    return status;
}
