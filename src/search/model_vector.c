#include "search/model_vector.h"

#include <string.h>

#include "data/grid.h"

typedef struct operands {
    const model *model;
    const double *a, *b;
    double *scratch;
    double (*term)(const struct operands *of, range rows);
} operands;

static double term_of_piece(void *context, range piece) {
    const operands *of = context;
    const size_t *first = of->model->features->first_category + piece.first;
    return of->term(of, (range){first[0], first[piece.count] - first[0]});
}

/* The rows after the categories are the same on every rank. */
static double sum_over_rows(operands *of) {
    const schema *features = of->model->features;
    return sum_over_pieces(features, term_of_piece, of) +
           of->term(of,
                    (range){features->n_categories,
                            model_rows(features, of->model->components) - features->n_categories});
}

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

static double dot_of_rows(const operands *of, range rows) {
    size_t n = of->model->components, first = rows.first * n;
    return dot(of->a + first, of->b + first, rows.count * n);
}

double dot_product(const model *m, const double *a, const double *b) {
    return sum_over_rows(&(operands){m, a, b, NULL, dot_of_rows});
}

static double distance_of_rows(const operands *of, range rows) {
    size_t n = of->model->components;
    double square = 0;
    for (size_t i = rows.first * n, end = i + rows.count * n; i < end; i++)
        square += (of->a[i] - of->b[i]) * (of->a[i] - of->b[i]);
    return square;
}

double squared_distance(const model *m, const double *a, const double *b) {
    return sum_over_rows(&(operands){m, a, b, NULL, distance_of_rows});
}

static double square_of_rows(const operands *of, range rows) {
    const size_t n = of->model->components;
    const double *restrict v = of->a + rows.first * n;
    double *restrict sums = of->scratch, of_others = 0;
    memset(sums, 0, n * sizeof *sums);
    for (size_t row = rows.first, end = row + rows.count; row < end; row++, v += n) {
        const double *factors = factors_of_row(of->model, of->b, row);
        for (size_t k = 0; factors == of->b && k < n; k++)
            sums[k] += v[k] * v[k];
        for (size_t k = 0; factors != of->b && k < n; k++)
            of_others += v[k] * v[k] * (factors ? factors[k] : 1);
    }
    return of_others + dot(sums, of->b, n);
}

double weighed_square(const model *m, const double *metric, const double *v, double *scratch) {
    return sum_over_rows(&(operands){m, v, metric, scratch, square_of_rows});
}

/* An origin's information follows from its share of all steps. A chain's alpha is no parameter. */
void take_metric(const model *m, double *metric) {
    const double least = 1e-12, *alpha = model_alpha(m);
    const wave_design *waves = &m->features->waves;
    const size_t n = m->components, n_origins = count_origins(m->features, n),
                 n_slopes = slope_rows(m->features, n) / n_origins * n;
    for (size_t k = 0; k < n; k++)
        metric[k] = alpha[k] + least;
    for (size_t k = 0; waves->count && k < n; k++)
        metric[n + k] = least;
    for (size_t origin = 0; waves->count && origin < n_origins; origin++) {
        const double steps = waves->by_wave ? 1 : (double)waves->count - 1,
                     weight = (origin ? steps * alpha[(origin - 1) % n] : 1) / (double)waves->count;
        for (size_t k = 0; k < n; k++)
            metric[(2 + origin) * n + k] = weight + least;
        for (size_t i = 0; i < n_slopes; i++)
            metric[(2 + n_origins) * n + origin * n_slopes + i] =
                weight * model_shares(m)[origin * n + i % n] + least;
    }
}

void serialise_vectors(serialiser *a, const char *name, const model *m, double *first,
                       size_t count) {
    for (size_t i = 0; i < count; i++)
        serialise_portion(
            a, i ? NULL : name, first + i * model_size(m),
            model_portion(m, model_rows(m->features, m->components) - m->features->n_categories));
}

void copy_vector(const model *m, double *to, const double *from) {
    memcpy(to, from, model_size(m) * sizeof *to);
}

void add_scaled(const model *m, double factor, const double *restrict from, double *restrict to) {
    for (size_t i = 0, size = model_size(m); i < size; i++)
        to[i] += factor * from[i];
}

void weigh_components(const model *m, const double *restrict metric, double otherwise,
                      double *restrict v) {
    const size_t n = m->components;
    for (size_t row = 0, n_rows = model_rows(m->features, n); row < n_rows; row++) {
        const double *factors = factors_of_row(m, metric, row);
        for (size_t k = 0; k < n; k++)
            v[row * n + k] *= factors ? factors[k] : otherwise;
    }
}
