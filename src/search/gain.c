#include "search/gain.h"

#include <math.h>
#include <string.h>

#include "data/sparse_rows.h"

enum { TABULATED_BITS = 14, TABULATED = 1 << TABULATED_BITS };

/* A count is a burst if it is so far from what its row's total suggests that the curvature of f
   adds this many nats to it, in an average component; or if it is over a quarter of that
   component's. */
static const double BURST = 0.1;

/* Shares are summed over blocks of features as whole numbers of this unit. */
static const double WHOLE = 0x1p30;

/* With n = 2^shift (top + t top), log n is shift log 2 + log top + log(1 + t). */
static double large_n_log_n(const double *table, uint64_t n) {
    int shift = 64 - TABULATED_BITS - __builtin_clzll(n);
    uint64_t top = n >> shift;
    double t = (double)(n - (top << shift)) / (double)(top << shift);
    return (double)n * (shift * M_LN2 + table[top] / (double)top + t * (1 - t / 2));
}

static inline double n_log_n(const gains *g, int64_t n) {
    return n <= 0 ? 0 : n < TABULATED ? g->n_log_n[n] : large_n_log_n(g->n_log_n, (uint64_t)n);
}

/* What the last `count` steps of n have added to f(n), for each unit of weight. */
static inline double rise_by(const gains *g, int64_t n, int64_t count) {
    const int64_t step = g->rows->step;
    return (n_log_n(g, n) - n_log_n(g, n - count * step)) / (double)step;
}

/* That of one step, as the table holds it. It is the change for a row that stays in a count of n,
   and with n + step for one that joins it. */
static inline double rise_to(const gains *g, int64_t n) {
    return (uint64_t)n < TABULATED ? g->rises[n] : on_table_grid(g->rows, rise_by(g, n, 1));
}

static void tabulate_small_counts(gains *g) {
    for (size_t n = 0; n < TABULATED; n++)
        g->n_log_n[n] = (double)n;
    g->rows->rows->kernel->logarithms(g->n_log_n, TABULATED, 0x1p-46, g->n_log_n);
    for (int64_t n = 0; n < TABULATED; n++) {
        g->n_log_n[n] *= (double)n;
        g->rises[n] = on_table_grid(g->rows, rise_by(g, n, 1));
    }
}

/* `overall` has the counts of all rows by feature, and `all` is their sum. For the entries that are
   no bursts, `left_out` gets their curvature as a share of that of the row's total L. With a count
   c in a feature that has the share p of all, that is c (c - 1) / (p L (L - 1)). It is capped,
   since it multiplies the rounding of the total's curvature. */
static mfgmix_status list_bursts(gains *g, size_t components, const int64_t *overall, double all,
                                 int64_t *left_out) {
    const data_matrix *x = g->rows;
    const patterns *data = x->data;
    const double to_component = 1 / (double)components / (double)x->step;
    mfgmix_status status = MFGMIX_OK;
    for (size_t n = 0, room = 0; !status && n < data->count; n++) {
        const sparse_row row = sparse_row_at(data->rows->sparse, data->facts[n].row);
        const double share = data->totals[n] / all, total = data->totals[n];
        g->bursts = reserve(g->bursts, &room, g->n_bursts + row.length + 1, sizeof(burst), &status);
        for (size_t i = 0; !status && x->amount[n] && row.counts && i < row.length; i++) {
            const double count = row.counts[i], of_feature = (double)overall[row.slots[i]],
                         excess = count - share * of_feature,
                         of_component = to_component * of_feature;
            if (count < 2)
                continue;
            const double part = count * (count - 1) * all / (of_feature * total * (total - 1));
            if (excess * excess <= 2 * BURST * of_component && 4 * count <= of_component)
                left_out[n] += (int64_t)(WHOLE * fmin(part, 2));
            else
                g->bursts[g->n_bursts++] = (burst){(uint32_t)n, row.slots[i], row.counts[i]};
        }
    }
    return status;
}

/* Collective. */
static mfgmix_status find_bursts(gains *g, size_t components) {
    data_matrix *x = g->rows;
    const patterns *data = x->data;
    const communicator across = ranks_across(data->rows->features);
    x->columns = 1;
    const int64_t *overall = data_matrix_sum(x, x->amount);
    int64_t all = 0;
    for (size_t d = 0; d < data->rows->features->n_features; d++)
        all += overall[d];
    comm_sum_in_place(across, &all, 1);

    mfgmix_status status = MFGMIX_OK;
    int64_t *left_out = allocate(data->count, sizeof *left_out, &status);
    g->curved = allocate(data->count, sizeof *g->curved, &status);
    if (!status)
        status = list_bursts(g, components, overall, (double)all + 1, left_out);
    status = agree(x->grid, status);
    if (!status)
        comm_sum_in_place(across, left_out, data->count);
    for (size_t n = 0; !status && n < data->count; n++)
        g->curved[n] = 1 - (double)left_out[n] / WHOLE;
    free(left_out);
    return status;
}

mfgmix_status gains_create(data_matrix *rows, size_t components, gains *g) {
    *g = (gains){.rows = rows};
    mfgmix_status status = MFGMIX_OK;
    g->n_log_n = allocate_vectors(TABULATED, sizeof *g->n_log_n, &status);
    g->rises = allocate(TABULATED, sizeof *g->rises, &status);
    g->sums = allocate(rows->rows->capacity, sizeof *g->sums, &status);
    g->of_sums = allocate(rows->rows->capacity, sizeof *g->of_sums, &status);
    status = agree(rows->grid, status);
    if (status)
        return status;
    tabulate_small_counts(g);
    return rows->data->totals ? find_bursts(g, components) : MFGMIX_OK;
}

void gains_free(gains *g) {
    void *arrays[] = {g->n_log_n, g->rises, g->sums, g->of_sums, g->bursts, g->curved};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        free(arrays[i]);
    *g = (gains){0};
}

/* Gives each category its rise, less that of its distribution, for counts that are raised by
   `added`. The one distribution of a family of counts spans the blocks of features. */
static void tabulate(gains *g, const int64_t *counts, int64_t added) {
    const schema *features = g->rows->data->rows->features;
    const size_t n = g->rows->columns;
    double *restrict table = g->rows->table, *restrict of_sums = g->of_sums;
    int64_t *restrict sums = g->sums;
    for (size_t j = 0, n_parts = n_distributions(features), first = 0; j < n_parts; j++) {
        const size_t end = distribution_start(features, j + 1) * n;
        for (size_t k = 0; k < n; k++)
            sums[k] = first < end ? counts[first + k] : 0;
        for (size_t i = first + n; i < end; i += n)
            for (size_t k = 0; k < n; k++)
                sums[k] += counts[i + k];
        if (g->rows->data->totals)
            comm_sum_in_place(ranks_across(features), sums, n);
        for (size_t k = 0; k < n; k++)
            of_sums[k] = rise_to(g, sums[k] + added);
        for (; first < end; first += n)
            for (size_t k = 0; k < n; k++)
                table[first + k] = rise_to(g, counts[first + k] + added) - of_sums[k];
    }
}

/* How far the change for `count` steps of n exceeds that many times the change for one. */
static inline double curvature(const gains *g, int64_t n, int64_t count, bool stays) {
    const int64_t step = stays ? 0 : g->rows->step;
    return rise_by(g, n + count * step, count) - (double)count * rise_to(g, n + step);
}

static void add_curvature(const gains *g, size_t pattern, size_t own, const int64_t *counts,
                          int64_t count, double share) {
    const data_matrix *x = g->rows;
    double *scores = x->scores + pattern * x->columns;
    for (size_t k = 0; k < x->columns; k++)
        scores[k] += on_table_grid(x, share * curvature(g, counts[k], count, k == own));
}

static void add_bursts(const gains *g, const uint32_t *component, const int64_t *counts) {
    const patterns *data = g->rows->data;
    for (const burst *b = g->bursts; b < g->bursts + g->n_bursts; b++)
        add_curvature(g, b->pattern, component[b->pattern], counts + b->feature * g->rows->columns,
                      b->count, 1);
    for (size_t n = 0; is_first_block(data->rows->features) && n < data->count; n++)
        add_curvature(g, n, component[n], g->sums, (int64_t)data->totals[n], -g->curved[n]);
}

void find_gains(gains *g, const uint32_t *component, const int64_t *counts) {
    data_matrix *x = g->rows;
    tabulate(g, counts, x->step);
    data_matrix_multiply(x, NULL);
    tabulate(g, counts, 0);
    data_matrix_multiply(x, component);
    if (g->curved)
        add_bursts(g, component, counts);
    data_matrix_join(x);

    const int64_t *sizes = counts + x->data->rows->features->n_categories * x->columns;
    for (size_t k = 0; k < x->columns; k++)
        g->of_sums[k] = rise_to(g, sizes[k] + x->step);
    for (size_t n = 0; n < x->own.count; n++) {
        double *scores = x->scores + n * x->columns;
        const size_t own = component[x->own.first + n];
        const double staying = scores[own] + rise_to(g, sizes[own]);
        for (size_t k = 0; k < x->columns; k++)
            scores[k] += g->of_sums[k];
        scores[own] = staying;
    }
}
