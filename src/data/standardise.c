#include "data/standardise.h"

#include <math.h>
#include <string.h>

#include "base/exact.h"
#include "base/text.h"

/* The features whose sums are held at once. */
enum { BATCH = 32 };

/* A fused multiply-add gives what the rounded product has lost. */
static void add_product(long_sum *sum, double weight, double value) {
    const double rounded = weight * value;
    long_sum_add(sum, rounded);
    if (weight != 1)
        long_sum_add(sum, fma(weight, value, -rounded));
}

/* Collective. The weighted mean of each feature's values or, with `centre`, of their squared
   distances from that. */
static void take_means(const shard *rows, range part, const double *centre, double *means) {
    long_sum sums[BATCH], weights[BATCH], all = {{0}};
    memset(sums, 0, sizeof sums);
    memset(weights, 0, sizeof weights);
    for (size_t n = 0; n < rows->n_rows; n++) {
        const double weight = rows->facts[n].weight, *x = shard_numbers(rows, n) + part.first;
        long_sum_add(&all, weight);
        for (size_t j = 0; weight > 0 && j < part.count; j++)
            if (isnan(x[j]))
                long_sum_add(&weights[j], -weight);
            else
                add_product(&sums[j], weight,
                            centre ? (x[j] - centre[j]) * (x[j] - centre[j]) : x[j]);
    }
    for (size_t j = 0; j < part.count; j++)
        for (size_t i = 0; i < LONG_SUM_DIGITS; i++)
            weights[j].digit[i] += all.digit[i];
    double total[BATCH];
    long_sums_collect(rows->ranks, sums, part.count, means);
    long_sums_collect(rows->ranks, weights, part.count, total);
    for (size_t j = 0; j < part.count; j++)
        means[j] /= total[j];
}

/* Collective. */
static void take_ranges(const shard *rows, numeric_features *numeric) {
    const size_t count = numeric->count;
    double *restrict least = numeric->least, *restrict most = numeric->most;
    for (size_t j = 0; j < count; j++)
        least[j] = -(most[j] = -INFINITY);
    for (size_t n = 0; n < rows->n_rows; n++) {
        const double *x = shard_numbers(rows, n);
        for (size_t j = 0, end = rows->facts[n].weight > 0 ? count : 0; j < end; j++) {
            least[j] = x[j] < least[j] ? x[j] : least[j];
            most[j] = x[j] > most[j] ? x[j] : most[j];
        }
    }
    comm_reduce(rows->ranks, least, count, MPI_DOUBLE, MPI_MIN);
    comm_reduce(rows->ranks, most, count, MPI_DOUBLE, MPI_MAX);
}

static mfgmix_status check_range(const numeric_features *numeric, size_t j) {
    const char *name = numeric->name[j], *advice = "leave it out";
    const double width = numeric->most[j] - numeric->least[j];
    if (width < 0)
        return bad_input("column '%s' has no values; %s", name, advice);
    if (numeric_kind_of(numeric, j) == KIND_COUNT)
        return MFGMIX_OK;
    if (width == 0)
        return bad_input(
            "the continuous column '%s' has the single value %s, and so no variance; %s", name,
            numeral_of(numeric->most[j]).digits, advice);
    if (width < 1 / LARGEST_CONTINUOUS)
        return bad_input("the values of column '%s' differ by at most %g; give them a smaller unit",
                         name, width);
    return MFGMIX_OK;
}

mfgmix_status standardise_numeric(const shard *rows, numeric_features *numeric) {
    mfgmix_status status = MFGMIX_OK;
    if (numeric->count)
        take_ranges(rows, numeric);
    for (size_t j = 0; !status && j < numeric->count; j++)
        status = check_range(numeric, j);
    for (size_t first = 0; !status && first < numeric->count; first += BATCH) {
        const range part = overlap((range){first, BATCH}, (range){0, numeric->count});
        take_means(rows, part, NULL, numeric->centre + first);
        take_means(rows, part, numeric->centre + first, numeric->scale + first);
    }
    for (size_t j = 0; !status && j < numeric->n_continuous; j++)
        numeric->scale[j] = sqrt(numeric->scale[j]);
    for (size_t j = numeric->n_continuous; !status && j < numeric->count; j++) {
        numeric->scale[j] = numeric->centre[j] > 0 ? numeric->centre[j] : 1;
        numeric->centre[j] = 0;
    }
    return status;
}
