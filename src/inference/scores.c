#include "inference/scores.h"

#include <string.h>

#include "base/exact.h"
#include "base/text.h"
#include "inference/matrix.h"
#include "inference/observations.h"

/* The sums of so many cells travel at once. */
enum { BATCH_CELLS = 1 << 18 };

static mfgmix_status row_products(const score_source *source, double *score, double *out) {
    const shard *rows = source->rows;
    size_t size = source->size;
    double unit = typical_weight(rows, rows->total_rows);
    bool sampled = has_sampling_weights(rows);
    mfgmix_status status = MFGMIX_OK;
    exact_total *sums = allocate(product(size, size), sizeof *sums, &status);
    status = agree(rows->ranks, status);
    for (size_t n = 0; !status && n < rows->n_rows; n++) {
        double weight = rows->facts[n].weight / unit;
        if (weight == 0 || !source->score(source->context, n, score))
            continue;
        weight *= sampled ? weight : 1;
        for (size_t i = 0; i < size; i++)
            for (size_t j = i; score[i] != 0 && j < size; j++)
                exact_add(&sums[i * size + j], weight * score[i] * score[j]);
    }
    if (!status)
        exact_collect(rows->ranks, sums, size * size, sampled ? unit * unit : unit, out);
    free(sums);
    return status;
}

/* Chains each cluster's rows: first[cluster] and next[row] hold a row plus 1, or 0 at the end. */
static mfgmix_status chain_rows(const shard *rows, const side_column *column, size_t *first,
                                size_t *next) {
    for (size_t n = rows->n_rows; n-- > 0;) {
        if (rows->facts[n].weight == 0)
            continue;
        if (isnan(column->value[n]))
            return bad_input("row %lld: the cluster '%s' is missing",
                             (long long)rows->facts[n].source_row + 1, column->name);
        next[n] = first[(size_t)column->value[n]];
        first[(size_t)column->value[n]] = n + 1;
    }
    return MFGMIX_OK;
}

/* A cluster may lie on several ranks. Its sums have one more cell, which counts its rows. */
static mfgmix_status cluster_products(const score_source *source, const side_column *column,
                                      double *score, double *out, size_t *n_clusters) {
    const shard *rows = source->rows;
    size_t size = source->size, width = size + 1;
    size_t batch = min_size(BATCH_CELLS / width + 1, column->n_levels);
    double unit = typical_weight(rows, rows->total_rows);
    mfgmix_status status = MFGMIX_OK;
    size_t *first = allocate(column->n_levels, sizeof *first, &status);
    size_t *next = allocate(rows->n_rows, sizeof *next, &status);
    exact_total *sums = allocate(batch * width, sizeof *sums, &status);
    double *totals = new_matrix(batch, width, &status);
    status = agree(rows->ranks, status ? status : chain_rows(rows, column, first, next));
    memset(out, 0, size * size * sizeof *out);
    for (size_t start = 0; !status && start < column->n_levels; start += batch) {
        size_t count = min_size(batch, column->n_levels - start);
        for (size_t c = 0; c < count; c++)
            for (size_t link = first[start + c]; link; link = next[link - 1]) {
                if (!source->score(source->context, link - 1, score))
                    continue;
                for (size_t i = 0; i < size; i++)
                    exact_add(&sums[c * width + i], rows->facts[link - 1].weight / unit * score[i]);
                exact_add(&sums[c * width + size], 1);
            }
        exact_collect(rows->ranks, sums, count * width, unit, totals);
        for (const double *sum = totals; sum < totals + count * width; sum += width) {
            *n_clusters += sum[size] > 0;
            for (size_t i = 0; i < size; i++)
                add_multiple(size - i, sum[i], sum + i, out + i * size + i);
        }
    }
    for (size_t i = 0; *n_clusters > 1 && i < size * size; i++)
        out[i] *= (double)*n_clusters / (double)(*n_clusters - 1);
    free(first);
    free(next);
    free(sums);
    free(totals);
    return status;
}

mfgmix_status score_products(const score_source *source, double *out, size_t *n_clusters) {
    const side_column *column = side_find(&source->rows->side, AS_CLUSTER);
    *n_clusters = 0;
    mfgmix_status status = MFGMIX_OK;
    double *score = new_matrix(1, source->size, &status);
    status = agree(source->rows->ranks, status);
    if (!status)
        status = column ? cluster_products(source, column, score, out, n_clusters)
                        : row_products(source, score, out);
    if (!status)
        mirror_upper(source->size, out);
    free(score);
    return status;
}

bool check_clusters(const shard *rows, size_t n_clusters) {
    enum { ENOUGH = 30 };
    const side_column *column = side_find(&rows->side, AS_CLUSTER);
    if (column && n_clusters < 2)
        notice(NOTICE_WARNING,
               "there are no standard errors: they need at least two clusters, and '%s' has %zu",
               column->name, n_clusters);
    else if (column && n_clusters < ENOUGH)
        notice(NOTICE_WARNING,
               "'%s' has only %zu clusters; with fewer than about %d, standard errors and p-values "
               "come out too small",
               column->name, n_clusters, ENOUGH);
    return !column || n_clusters > 1;
}
