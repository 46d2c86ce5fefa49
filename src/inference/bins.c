#include "inference/bins.h"

#include "base/exact.h"

enum { N_CUTS = N_BINS - 1, HALVINGS = 52 };

/* Collective. The weight at or below each cut, and then that of all values. */
static void weigh_below(const shard *rows, const double *values, const double *cut,
                        int64_t *below) {
    double scale = fixed_point_scale(rows->total_weight);
    for (size_t j = 0; j <= N_CUTS; j++)
        below[j] = 0;
    for (size_t n = 0; n < rows->n_rows; n++) {
        int64_t weight = isnan(values[n]) ? 0 : (int64_t)(rows->facts[n].weight * scale);
        for (size_t j = 0; j < N_CUTS; j++)
            below[j] += values[n] <= cut[j] ? weight : 0;
        below[N_CUTS] += weight;
    }
    comm_sum_in_place(rows->ranks, below, N_CUTS + 1);
}

/* Bisection finds the deciles without moving or sorting the rows. */
void cut_into_bins(const shard *rows, const double *values, double *bins) {
    double least = INFINITY, most = -INFINITY;
    for (size_t n = 0; n < rows->n_rows; n++) {
        least = rows->facts[n].weight > 0 ? fmin(least, values[n]) : least;
        most = rows->facts[n].weight > 0 ? fmax(most, values[n]) : most;
    }
    least = -comm_max(rows->ranks, -least);
    most = comm_max(rows->ranks, most);
    double low[N_CUTS], high[N_CUTS], cut[N_CUTS];
    for (size_t j = 0; j < N_CUTS; j++) {
        low[j] = least - (most - least);
        high[j] = most;
    }
    for (int halving = 0; halving < HALVINGS; halving++) {
        int64_t below[N_CUTS + 1];
        for (size_t j = 0; j < N_CUTS; j++)
            cut[j] = low[j] + (high[j] - low[j]) / 2;
        weigh_below(rows, values, cut, below);
        for (size_t j = 0; j < N_CUTS; j++)
            *(below[j] < below[N_CUTS] / N_BINS * (int64_t)(j + 1) ? &low[j] : &high[j]) = cut[j];
    }
    /* Where two deciles fall on one value, the first cuts below it. */
    for (size_t j = 0; j < N_CUTS; j++)
        cut[j] = j + 1 < N_CUTS && high[j] == high[j + 1] ? low[j] : high[j];
    for (size_t n = 0; n < rows->n_rows; n++) {
        bins[n] = isnan(values[n]) ? NAN : 0;
        for (size_t j = 0; j < N_CUTS; j++)
            bins[n] += values[n] > cut[j];
    }
}
