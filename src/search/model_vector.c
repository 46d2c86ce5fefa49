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
                    (range){features->n_categories, model_rows(features) - features->n_categories});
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
    size_t n = of->model->components, alpha_row = of->model->features->n_categories;
    const double *restrict v = of->a + rows.first * n;
    double *restrict sums = of->scratch, of_alpha = 0;
    memset(sums, 0, n * sizeof *sums);
    for (size_t row = rows.first, end = row + rows.count; row < end; row++, v += n) {
        if (row == alpha_row)
            of_alpha = dot(v, v, n);
        for (size_t k = 0; row != alpha_row && k < n; k++)
            sums[k] += v[k] * v[k];
    }
    return of_alpha + dot(sums, of->b, n);
}

double weighed_square(const model *m, const double *factors, const double *v, double *scratch) {
    return sum_over_rows(&(operands){m, v, factors, scratch, square_of_rows});
}

void serialise_vectors(serialiser *a, const char *name, const model *m, double *first,
                       size_t count) {
    for (size_t i = 0; i < count; i++)
        serialise_portion(a, i ? NULL : name, first + i * model_size(m),
                          model_portion(m, model_rows(m->features) - m->features->n_categories));
}

void copy_vector(const model *m, double *to, const double *from) {
    memcpy(to, from, model_size(m) * sizeof *to);
}

void add_scaled(const model *m, double factor, const double *restrict from, double *restrict to) {
    for (size_t i = 0, size = model_size(m); i < size; i++)
        to[i] += factor * from[i];
}

void weigh_components(const model *m, const double *restrict factors, double of_alpha,
                      double *restrict v) {
    size_t n = m->components, alpha_row = m->features->n_categories;
    for (size_t row = 0, n_rows = model_rows(m->features); row < n_rows; row++)
        for (size_t k = 0; k < n; k++)
            v[row * n + k] *= row == alpha_row ? of_alpha : factors[k];
}
