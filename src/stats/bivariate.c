#include "stats/goodness.h"

#include <math.h>
#include <string.h>

#include "base/exact.h"

/* The two-way counts are [category of a first feature][any category], for this many entries at a
 * time. */
enum { BAND_ENTRIES = 1 << 22 };

static void count_pairs(const shard *rows, range band, state_index *states, uint32_t *categories,
                        int64_t *counts) {
    const schema *features = rows->features;
    size_t first = features->first_category[band.first];
    size_t end = features->first_category[band.first + band.count];
    double scale = fixed_point_scale(rows->total_weight);
    memset(counts, 0, (end - first) * features->n_categories * sizeof *counts);
    for (size_t n = 0; n < rows->n_rows; n++) {
        shard_states(rows, n, states);
        size_t present = 0;
        for (size_t d = band.first; d < features->n_features; d++)
            if (states[d] != STATE_MISSING)
                categories[present++] = (uint32_t)(features->first_category[d] + (size_t)states[d]);
        int64_t weight = llround(rows->facts[n].weight * scale);
        for (size_t i = 0; i < present && categories[i] < end; i++) {
            int64_t *row = counts + (categories[i] - first) * features->n_categories;
            for (size_t j = i + 1; j < present; j++)
                row[categories[j]] += weight;
        }
    }
    comm_sum_in_place(rows->ranks, counts, (end - first) * features->n_categories);
}

/* `counts` starts at the pair's first entry. */
static double pair_residual(const model *m, size_t d, size_t e, const int64_t *counts,
                            double scale) {
    const schema *features = m->features;
    size_t n_d = states_of(features, d), n_e = states_of(features, e);
    int64_t total = 0;
    for (size_t i = 0; i < n_d; i++)
        for (size_t j = 0; j < n_e; j++)
            total += counts[i * features->n_categories + j];
    if (n_d < 2 || n_e < 2 || total == 0)
        return 0;
    double pearson = 0;
    for (size_t i = 0; i < n_d; i++)
        for (size_t j = 0; j < n_e; j++) {
            const double *first = m->pi + (features->first_category[d] + i) * m->components;
            const double *second = m->pi + (features->first_category[e] + j) * m->components;
            double expected = 0;
            for (size_t k = 0; k < m->components; k++)
                expected += model_alpha(m)[k] * first[k] * second[k];
            double gap = (double)counts[i * features->n_categories + j] / (double)total - expected;
            pearson += gap * gap / fmax(expected, PROBABILITY_FLOOR);
        }
    return (double)total / scale * pearson / (double)((n_d - 1) * (n_e - 1));
}

mfgmix_status bivariate_residuals(const shard *rows, const model *m, double **residuals) {
    const schema *features = rows->features;
    size_t n = features->n_features;
    if (is_multinomial(features))
        return bad_input("bivariate residuals compare the states of features, which --family "
                         "multinomial does not have");
    size_t per_feature = features->max_states * features->n_categories;
    size_t per_band = min_size(n, max_size(BAND_ENTRIES / per_feature, 1));
    double scale = fixed_point_scale(rows->total_weight);
    mfgmix_status status = MFGMIX_OK;
    double *out = *residuals = allocate(product(n, n), sizeof *out, &status);
    int64_t *counts = allocate(per_band * per_feature, sizeof *counts, &status);
    state_index *states = allocate(n, sizeof *states, &status);
    uint32_t *categories = allocate(n, sizeof *categories, &status);
    status = agree(rows->ranks, status);
    for (size_t first = 0; !status && first < n; first += per_band) {
        range band = {first, min_size(per_band, n - first)};
        count_pairs(rows, band, states, categories, counts);
        for (size_t d = first; d < first + band.count; d++) {
            const int64_t *row =
                counts + (features->first_category[d] - features->first_category[first]) *
                             features->n_categories;
            for (size_t e = d + 1; e < n; e++)
                out[d * n + e] = out[e * n + d] =
                    pair_residual(m, d, e, row + features->first_category[e], scale);
        }
    }
    free(counts);
    free(states);
    free(categories);
    return status;
}
