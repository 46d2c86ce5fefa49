#include "data/outliers.h"

#include <math.h>

#include "base/text.h"
#include "data/weights.h"

enum { BATCH = 32, N_BINS = 32 };

/* The most that the range may be, as a multiple of the width of the bulk. A standard deviation
   collapses at 1e-5 of the range or less, and the bulk is several of them wide. */
static const double WIDEST_RANGE = 1e4;

/* An interval that holds the bulk of a feature's values, which is nine tenths of them. */
typedef struct {
    double low, high;
    int64_t needed; /* the rows of the bulk; 0 until they are counted */
    bool is_settled;
} window;

typedef struct {
    int64_t rows[BATCH][N_BINS];
    double least[BATCH], most[BATCH];
} histograms;

/* Collective. Counts the values that lie in the windows which are not settled. */
static void count_values(const shard *rows, range part, const window *windows, histograms *h) {
    double per_unit[BATCH];
    *h = (histograms){.rows = {{0}}};
    for (size_t j = 0; j < part.count; j++) {
        h->least[j] = -(h->most[j] = -INFINITY);
        per_unit[j] = N_BINS / (windows[j].high - windows[j].low);
    }
    const bool repeats = !has_sampling_weights(rows);
    for (size_t n = 0; n < rows->n_rows; n++) {
        const double weight = rows->facts[n].weight, *x = shard_numbers(rows, n) + part.first;
        const int64_t count = repeats && weight > 1 ? (int64_t)fmin(weight, 1e6) : weight > 0;
        for (size_t j = 0; count && j < part.count; j++) {
            if (windows[j].is_settled || !(x[j] >= windows[j].low && x[j] <= windows[j].high))
                continue;
            const double place = (x[j] - windows[j].low) * per_unit[j];
            h->rows[j][place < N_BINS ? (int)place : N_BINS - 1] += count;
            h->least[j] = x[j] < h->least[j] ? x[j] : h->least[j];
            h->most[j] = x[j] > h->most[j] ? x[j] : h->most[j];
        }
    }
    comm_sum_in_place(rows->ranks, h->rows[0], part.count * N_BINS);
    comm_reduce(rows->ranks, h->least, part.count, MPI_DOUBLE, MPI_MIN);
    comm_reduce(rows->ranks, h->most, part.count, MPI_DOUBLE, MPI_MAX);
}

/* Narrows the window to the fewest neighbouring bins that hold the bulk. It is settled when that
   gains little, or when one value is left. */
static void narrow(const int64_t *bins, double least, double most, window *w) {
    int64_t before[N_BINS + 1] = {0};
    for (size_t i = 0; i < N_BINS; i++)
        before[i + 1] = before[i] + bins[i];
    w->needed = w->needed ? w->needed : before[N_BINS] - before[N_BINS] / 10;
    size_t first = 0, count = N_BINS;
    for (size_t i = 0; i < N_BINS; i++)
        for (size_t length = 1; length < count && i + length <= N_BINS; length++)
            if (before[i + length] - before[i] >= w->needed) {
                first = i;
                count = length;
            }
    const double width = w->high - w->low, step = width / N_BINS, origin = w->low;
    w->low = fmax(least, origin + (double)first * step);
    w->high = first + count < N_BINS ? fmin(most, origin + (double)(first + count) * step) : most;
    w->is_settled = !(w->low < w->high && w->high - w->low < width / 4);
}

static mfgmix_status check_bulk(const numeric_features *numeric, size_t j, window bulk) {
    const double least = numeric->least[j], most = numeric->most[j], width = bulk.high - bulk.low;
    if (!(width > 0 && most - least > WIDEST_RANGE * width))
        return MFGMIX_OK;
    return bad_input("column '%s' has the value %s, too far to be fitted with its others, of which "
                     "nine in ten lie between %.6g and %.6g; mend that value, make it missing, or "
                     "take logarithms",
                     numeric->name[j],
                     numeral_of(most - bulk.high > bulk.low - least ? most : least).digits,
                     bulk.low, bulk.high);
}

mfgmix_status check_outliers(const shard *rows) {
    const numeric_features *numeric = &rows->features->numeric;
    mfgmix_status status = MFGMIX_OK;
    for (size_t first = 0; !status && first < numeric->n_continuous; first += BATCH) {
        const range part = overlap((range){first, BATCH}, (range){0, numeric->n_continuous});
        window windows[BATCH];
        histograms h;
        for (size_t j = 0; j < part.count; j++)
            windows[j] = (window){numeric->least[first + j], numeric->most[first + j], 0, false};
        for (bool goes_on = true; goes_on;) {
            count_values(rows, part, windows, &h);
            goes_on = false;
            for (size_t j = 0; j < part.count; j++) {
                if (!windows[j].is_settled)
                    narrow(h.rows[j], h.least[j], h.most[j], &windows[j]);
                goes_on |= !windows[j].is_settled;
            }
        }
        for (size_t j = 0; !status && j < part.count; j++)
            status = check_bulk(numeric, first + j, windows[j]);
    }
    return status;
}
