#include "search/spectral.h"

#include <math.h>
#include <string.h>

#include "base/cholesky.h"

/* Places are summed by category in steps of 1 / PLACE_UNIT. */
static const double PLACE_UNIT = 256;

/* A category counts as if it had this share of an average one's rows more, all at the origin.
   Otherwise a few rows with rare categories would take the leading axes. */
static const double SHRINKAGE = 0.1;

/* Collective. */
static double largest_place(const embedding *e) {
    const listing *l = e->rows;
    size_t size = l->data->count * l->columns;
    double largest = 0;
    for (size_t i = 0; i < size; i++)
        largest = fabs(e->place[i]) > largest ? fabs(e->place[i]) : largest;
    return comm_max(l->data->rows->ranks, largest);
}

/* Brings every place within [-1, 1]. */
static void fit_in_cube(embedding *e) {
    const size_t size = e->rows->data->count * e->rows->columns;
    const double largest = largest_place(e);
    for (size_t i = 0; largest > 0 && i < size; i++)
        e->place[i] /= largest;
}

/* By the Cholesky factor of the axes' products, which are summed as integers. */
static void orthonormalise(embedding *e) {
    const listing *l = e->rows;
    size_t m = l->columns;
    double unit = 0x1p61 / (double)(l->total_amount + 1);
    fit_in_cube(e);
    memset(e->whole, 0, m * m * sizeof *e->whole);
    for (size_t n = 0; n < l->data->count; n++) {
        double *x = e->place + n * m;
        x[0] = l->amount[n] > 0;
        for (size_t i = 0; i < m; i++) {
            double weighted = x[i] * unit * (double)l->amount[n];
            for (size_t j = 0; j <= i; j++)
                e->whole[i * m + j] += (int64_t)(weighted * x[j]);
        }
    }
    comm_sum_in_place(l->data->rows->ranks, e->whole, m * m);
    for (size_t i = 0; i < m * m; i++)
        e->real[i] = (double)e->whole[i] * 0x1p-61;
    (void)cholesky(m, 1e-9, e->real);
    for (size_t j = 0; j < m; j++)
        e->strength[j] = j ? e->real[j * m + j] : 0;
    for (size_t n = 0; n < l->data->count; n++) {
        solve_lower(m, e->real, e->place + n * m);
        e->place[n * m] = l->amount[n] > 0;
    }
}

mfgmix_status embedding_create(listing *rows, uint64_t salt, embedding *e) {
    const patterns *data = rows->data;
    size_t m = rows->columns;
    *e = (embedding){.rows = rows};
    mfgmix_status status = MFGMIX_OK;
    e->place = allocate(data->count, m * sizeof *e->place, &status);
    e->strength = allocate(m, sizeof *e->strength, &status);
    e->whole = allocate(m + 2, m * sizeof *e->whole, &status);
    e->real = allocate(m + 2, m * sizeof *e->real, &status);
    status = agree(whole_shard(data->rows)->ranks, status);
    if (status)
        return status;
    for (size_t n = 0; n < data->count; n++)
        for (size_t j = 1; rows->amount[n] && j < m; j++)
            e->place[n * m + j] = keyed_uniform(salt + j, data->facts[n].key) - 0.5;
    orthonormalise(e);
    return MFGMIX_OK;
}

void embedding_free(embedding *e) {
    free(e->place);
    free(e->strength);
    free(e->whole);
    free(e->real);
    *e = (embedding){0};
}

/* The mean place of a category's rows, from their sums. */
static void take_means(const int64_t *sums, size_t columns, double extra, double *means) {
    double factor = 1 / (fabs((double)sums[0]) + extra);
    means[0] = 0;
    for (size_t j = 1; j < columns; j++)
        means[j] = (double)sums[j] * factor;
}

/* In the categorical family a slot holds its difference from state 0, and the base row all states
   0. A missing cell lies at the origin. */
static void tabulate(embedding *e) {
    listing *l = e->rows;
    const sparse_rows *lists = l->lists;
    size_t m = l->columns;
    double extra = 1 + SHRINKAGE * fabs((double)l->counts[0]) / (double)(l->all_slots + 1);
    double *of_zero = e->real, *means = of_zero + m;
    memset(e->real, 0, 2 * m * sizeof *e->real);
    listing_begin_table(l, 2 * (largest_place(e) + 1), false);
    for (size_t d = 0; d < lists->features->n_features; d++) {
        if (!lists->counts) {
            listing_unlisted_sums(l, d, e->whole, e->whole + m);
            take_means(e->whole, m, extra, of_zero);
        }
        for (size_t j = 0; j < m; j++)
            l->base[j] += in_fine_steps(l, of_zero[j]);
        for (size_t slot = lists->first_slot[d]; slot < lists->first_slot[d + 1]; slot++) {
            bool missing = lists->meaning[slot].value == STATE_MISSING;
            take_means(sums_of_slot(l, slot), m, missing ? INFINITY : extra, means);
            for (size_t j = 0; j < m; j++)
                table_of_slot(l, slot)[j] = in_coarse_steps(l, means[j] - of_zero[j]);
        }
    }
}

void embedding_iterate(embedding *e) {
    listing *l = e->rows;
    size_t m = l->columns;
    listing_clear(l, m);
    for (size_t n = 0; n < l->data->count; n++) {
        for (size_t j = 0; j < m; j++)
            e->whole[j] = (int64_t)(e->place[n * m + j] * PLACE_UNIT) * l->amount[n];
        if (l->amount[n])
            listing_add_all(l, listing_row(l, n), e->whole);
    }
    listing_reduce(l);
    tabulate(e);
    row_block block;
    for (size_t next = 0; listing_next_block(l, &next, 1, 0, &block);) {
        listing_score(l, &block);
        listing_join(l, &block);
        for (size_t at = 0; at < block.count; at++) {
            const size_t n = block.pattern[at];
            const double total = 1 + (l->data->totals ? l->data->totals[n] : 0);
            for (size_t j = 0; j < m; j++)
                e->place[n * m + j] = (double)l->scores[at * m + j] / (l->fine * total);
        }
    }
    orthonormalise(e);
}

void embedding_finish(embedding *e) {
    size_t m = e->rows->columns;
    for (size_t n = 0; n < e->rows->data->count; n++)
        for (size_t j = 0; j < m; j++)
            e->place[n * m + j] *= sqrt(e->strength[j]);
    fit_in_cube(e);
}
