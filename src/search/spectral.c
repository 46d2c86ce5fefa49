#include "search/spectral.h"

#include <math.h>
#include <string.h>

#include "base/cholesky.h"

/* Places are summed by category in steps of 1 / PLACE_UNIT. */
static const double PLACE_UNIT = 256;

/* A category counts as if it had this share of an average one's rows more, all at the origin.
   Otherwise a few rows with rare categories would take the leading axes. */
static const double SHRINKAGE = 0.1;

static size_t n_places(const embedding *e) {
    return e->rows->own.count * e->rows->columns;
}

/* Collective. It is never 0, so that it can divide. */
static double largest_of(const embedding *e, const double *places) {
    double largest = 0x1p-200;
    for (size_t i = 0; i < n_places(e); i++)
        largest = fabs(places[i]) > largest ? fabs(places[i]) : largest;
    return comm_max(e->rows->grid, largest);
}

static void divide(const embedding *e, double *places, double divisor) {
    for (size_t i = 0; i < n_places(e); i++)
        places[i] /= divisor;
}

/* Collective. Takes the first `count` of e->whole, which are sums over the rank's own patterns in
   steps of 1 / unit, to e->real as sums over all. */
static void collect(embedding *e, size_t count, double unit) {
    comm_sum_in_place(e->rows->grid, e->whole, count);
    for (size_t i = 0; i < count; i++)
        e->real[i] = (double)e->whole[i] / unit;
}

/* By the Cholesky factor of the axes' products, which are summed as integers. The earlier places
   undergo the same map. */
static void orthonormalise(embedding *e) {
    const data_matrix *x = e->rows;
    const int64_t *amount = x->amount + x->own.first;
    const size_t m = x->columns;
    const double unit = 0x1p61 / (double)(x->total_amount + 1), largest = largest_of(e, e->place);
    divide(e, e->place, largest);
    divide(e, e->earlier, largest);
    memset(e->whole, 0, m * m * sizeof *e->whole);
    for (size_t n = 0; n < x->own.count; n++) {
        double *place = e->place + n * m;
        place[0] = amount[n] > 0;
        for (size_t i = 0; i < m; i++) {
            const double weighted = place[i] * unit * (double)amount[n];
            for (size_t j = 0; j <= i; j++)
                e->whole[i * m + j] += (int64_t)(weighted * place[j]);
        }
    }
    collect(e, m * m, 0x1p61);
    (void)cholesky(m, 1e-9, e->real);
    for (size_t n = 0; n < x->own.count; n++) {
        solve_lower(m, e->real, e->place + n * m);
        e->place[n * m] = amount[n] > 0;
        e->earlier[n * m] = 0;
        solve_lower(m, e->real, e->earlier + n * m);
    }
}

mfgmix_status embedding_create(data_matrix *rows, uint64_t salt, embedding *e) {
    const size_t m = rows->columns;
    *e = (embedding){.rows = rows};
    mfgmix_status status = MFGMIX_OK;
    e->place = allocate(n_places(e), sizeof *e->place, &status);
    e->earlier = allocate(n_places(e), sizeof *e->earlier, &status);
    e->values = allocate(rows->data->count, m * sizeof *e->values, &status);
    e->strength = allocate(m, sizeof *e->strength, &status);
    e->whole = allocate(m, m * sizeof *e->whole, &status);
    e->real = allocate(m, m * sizeof *e->real, &status);
    status = agree(rows->grid, status);
    if (status)
        return status;
    for (size_t i = 0, n = rows->own.first; i < rows->own.count; i++, n++)
        for (size_t j = 1; rows->amount[n] && j < m; j++)
            e->place[i * m + j] = keyed_uniform(salt + j, rows->data->facts[n].key) - 0.5;
    orthonormalise(e);
    return MFGMIX_OK;
}

void embedding_free(embedding *e) {
    void *arrays[] = {e->place, e->earlier, e->values, e->strength, e->whole, e->real};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        free(arrays[i]);
    *e = (embedding){0};
}

/* Collective. The sum of the constant axis over an average category. A feature's state 0 is left
   out, since in sparse data it is far from average. */
static double average_mass(const data_matrix *x, const int64_t *sums) {
    const schema *features = x->data->rows->features;
    int64_t mass_and_count[2] = {0, 0};
    for (size_t d = 0; d < features->n_features; d++)
        for (size_t category = features->first_category[d] + !x->data->totals;
             category < features->first_category[d + 1]; category++) {
            mass_and_count[0] += sums[category * x->columns] / (int64_t)PLACE_UNIT;
            mass_and_count[1]++;
        }
    comm_sum_in_place(ranks_across(features), mass_and_count, 2);
    return PLACE_UNIT * (double)mass_and_count[0] / (double)(mass_and_count[1] + 1);
}

/* Collective. Leaves in the scores the image of the places: each row's sum of the mean places of
   its categories or, with counts, their mean. A missing cell lies at the origin. */
static void take_image(embedding *e) {
    data_matrix *x = e->rows;
    const patterns *data = x->data;
    const size_t m = x->columns;
    for (size_t i = 0, n = x->own.first; i < x->own.count; i++, n++)
        for (size_t j = 0; j < m; j++)
            e->values[n * m + j] = (int64_t)(e->place[i * m + j] * PLACE_UNIT) * x->amount[n];
    data_matrix_share(x, e->values, m * sizeof *e->values);
    const int64_t *sums = data_matrix_sum(x, e->values);

    const double extra = 1 + SHRINKAGE * average_mass(x, sums),
                 scale = LARGEST_TABLE_VALUE / (largest_of(e, e->place) + 1);
    for (size_t i = 0; i < data->rows->features->n_categories * m; i += m) {
        const double factor = scale / (fabs((double)sums[i]) + extra);
        x->table[i] = 0;
        for (size_t j = 1; j < m; j++)
            x->table[i + j] = on_table_grid(x, (double)sums[i + j] * factor);
    }
    data_matrix_multiply(x, NULL);
    data_matrix_join(x);
    for (size_t i = 0, n = x->own.first; i < x->own.count; i++, n++) {
        const double factor =
            x->amount[n] ? 1 / (scale * (1 + (data->totals ? data->totals[n] : 0))) : 0;
        for (size_t j = 0; j < m; j++)
            x->scores[i * m + j] *= factor;
    }
}

/* Collective. Takes each axis's Rayleigh quotient as its strength, and returns the least. */
static double weigh_axes(embedding *e) {
    const data_matrix *x = e->rows;
    const size_t m = x->columns;
    const double total = (double)(x->total_amount + 1),
                 unit = 0x1p60 / (largest_of(e, x->scores) * total);
    memset(e->whole, 0, m * sizeof *e->whole);
    for (size_t i = 0; i < x->own.count; i++) {
        const double weight = unit * (double)x->amount[x->own.first + i];
        for (size_t j = 1; j < m; j++)
            e->whole[j] += (int64_t)(weight * e->place[i * m + j] * x->scores[i * m + j]);
    }
    collect(e, m, unit * total);
    double least = INFINITY;
    for (size_t j = 1; j < m; j++)
        least = fmin(least, e->strength[j] = fmax(e->real[j], 0));
    return least;
}

/* The axes to be damped have eigenvalues from 0 to the least strength. */
void embedding_iterate(embedding *e) {
    take_image(e);
    const double centre = weigh_axes(e) / 2, *image = e->rows->scores;
    for (size_t i = 0; i < n_places(e); i++) {
        const double place = e->place[i];
        e->place[i] = image[i] - centre * place - centre * centre / 4 * e->earlier[i];
        e->earlier[i] = place;
    }
    orthonormalise(e);
}

void embedding_finish(embedding *e) {
    const size_t m = e->rows->columns;
    for (size_t i = 0; i < n_places(e); i += m)
        for (size_t j = 0; j < m; j++)
            e->place[i + j] *= sqrt(e->strength[j]);
    divide(e, e->place, largest_of(e, e->place));
}
