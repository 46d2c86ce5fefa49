#include "stats/row_totals.h"

#include <math.h>

#include "base/exact.h"

enum { FEWEST_FEATURES = 100, SAMPLED_ROWS = 20000, FEWEST_ROWS_EACH = 5 };
static const double DENSEST = 1.0 / 3;

/* Per component, in fixed point. The logarithm is scaled to at most 1. */
enum { SUM_ROWS, SUM_WEIGHT, SUM_DENSITY, SUM_LOG, SUM_SQUARE, N_SUMS };

static void sum_totals(const shard *rows, const assessment *a, int64_t (*sums)[N_SUMS]) {
    double scale = fixed_point_scale(rows->total_weight), most = (double)rows->features->n_features;
    size_t stride = rows->total_rows / SAMPLED_ROWS + 1;
    for (size_t n = 0; n < rows->n_rows; n++) {
        if (scramble(rows->first_row + n) % stride || rows->facts[n].weight == 0)
            continue;
        double total = (double)shard_row_total(rows, n), x = log1p(total) / log1p(most);
        double weight = rows->facts[n].weight * scale;
        int64_t *own = sums[a->assignment[n]];
        own[SUM_ROWS]++;
        own[SUM_WEIGHT] += llround(weight);
        own[SUM_DENSITY] += llround(weight * total / most);
        own[SUM_LOG] += llround(weight * x);
        own[SUM_SQUARE] += llround(weight * x * x);
    }
}

/* The variance between components over the whole variance, or 0 if the rows are not to be judged.
 */
static double explained_share(int64_t (*sums)[N_SUMS], size_t components) {
    double all[N_SUMS] = {0}, between = 0;
    for (size_t k = 0; k < components; k++) {
        for (size_t i = 0; i < N_SUMS; i++)
            all[i] += (double)sums[k][i];
        if (sums[k][SUM_WEIGHT] > 0)
            between += pow((double)sums[k][SUM_LOG], 2) / (double)sums[k][SUM_WEIGHT];
    }
    if (all[SUM_ROWS] < FEWEST_ROWS_EACH * (double)components ||
        all[SUM_DENSITY] >= DENSEST * all[SUM_WEIGHT])
        return 0;
    double of_mean = all[SUM_LOG] * all[SUM_LOG] / all[SUM_WEIGHT];
    double whole = all[SUM_SQUARE] - of_mean;
    return whole > 1e-9 * all[SUM_WEIGHT] ? (between - of_mean) / whole : 0;
}

mfgmix_status warn_about_row_totals(const shard *rows, const assessment *a) {
    const size_t components = a->components;
    const schema *features = rows->features;
    if (!traits_of(features)->has_states || features->n_features < FEWEST_FEATURES ||
        features->height || features->levels)
        return MFGMIX_OK;
    mfgmix_status status = MFGMIX_OK;
    int64_t(*sums)[N_SUMS] = allocate(components, sizeof *sums, &status);
    status = agree(rows->ranks, status);
    if (!status) {
        sum_totals(rows, a, sums);
        comm_sum_in_place(rows->ranks, (int64_t *)sums, components * N_SUMS);
        double share = explained_share(sums, components);
        if (share > 0.5)
            notice(NOTICE_WARNING,
                   "the components mostly reflect row totals: they explain %.0f%% of the variance "
                   "in the logarithm of how many features a row has; to group rows by what they "
                   "have rather than by how much, use --family multinomial",
                   100 * share);
    }
    free(sums);
    return status;
}
