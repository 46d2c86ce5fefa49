#include "search/model_vector.h"

#include <string.h>

typedef struct {
    const model *model;
    const double *a, *b;
    double *scratch;
} operands;

/* Eight sums in a fixed order, which a compiler may keep in vectors without changing a bit. */
static double dot(const double *a, const double *b, size_t count) {
    double sums[8] = {0};
    size_t i = 0;
    for (; i + 8 <= count; i += 8)
        for (size_t lane = 0; lane < 8; lane++)
            sums[lane] += a[i + lane] * b[i + lane];
    for (; i < count; i++)
        sums[0] += a[i] * b[i];
    return ((sums[0] + sums[1]) + (sums[2] + sums[3])) +
           ((sums[4] + sums[5]) + (sums[6] + sums[7]));
}

static double dot_of_part(void *context, model_part part) {
    const operands *of = context;
    size_t n = of->model->components, first = part.rows.first * n;
    return dot(of->a + first, of->b + first, part.rows.count * n);
}

double dot_product(const division *d, const model *m, const double *a, const double *b) {
    return division_sum(d, dot_of_part, &(operands){m, a, b, NULL});
}

static double distance_of_part(void *context, model_part part) {
    const operands *of = context;
    size_t n = of->model->components;
    double square = 0;
    for (size_t i = part.rows.first * n, end = i + part.rows.count * n; i < end; i++)
        square += (of->a[i] - of->b[i]) * (of->a[i] - of->b[i]);
    return square;
}

double squared_distance(const division *d, const model *m, const double *a, const double *b) {
    return division_sum(d, distance_of_part, &(operands){m, a, b, NULL});
}

static double square_of_part(void *context, model_part part) {
    const operands *of = context;
    size_t n = of->model->components, alpha_row = of->model->features->n_categories;
    const double *restrict v = of->a + part.rows.first * n;
    double *restrict sums = of->scratch, of_alpha = 0;
    memset(sums, 0, n * sizeof *sums);
    for (size_t row = part.rows.first, end = row + part.rows.count; row < end; row++, v += n) {
        if (row == alpha_row)
            of_alpha = dot(v, v, n);
        for (size_t k = 0; row != alpha_row && k < n; k++)
            sums[k] += v[k] * v[k];
    }
    return of_alpha + dot(sums, of->b, n);
}

double weighed_square(const division *d, const model *m, const double *factors, const double *v,
                      double *scratch) {
    return division_sum(d, square_of_part, &(operands){m, v, factors, scratch});
}

void add_scaled_part(const division *d, const model *m, double factor, const double *restrict from,
                     double *restrict to) {
    EACH_OWN_VALUE (d, m, i)
        to[i] += factor * from[i];
}

void weigh_components(const division *d, const model *m, const double *restrict factors,
                      double of_alpha, double *restrict v) {
    size_t n = m->components, alpha_row = m->features->n_categories;
    EACH_OWN_ROW (d, row)
        for (size_t k = 0; k < n; k++)
            v[row * n + k] *= row == alpha_row ? of_alpha : factors[k];
}
