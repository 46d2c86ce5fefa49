#include "stats/goodness.h"

#include <math.h>
#include <string.h>

#include "base/exact.h"
#include "stats/code_pairs.h"

/* The two-way counts are [category of a first feature][any category], for this many entries at a
 * time. */
enum { BAND_ENTRIES = 1 << 22 };

/* Fewer on a rank do not repay tables over pairs of codes. */
enum { MANY_ROWS = 10000 };

/* Counts only the cells that rows list, with a missing cell in the place of state 0. `margins`
   gets the weight of each such cell alone, and then that of all rows. */
static void count_listed_pairs(const shard *rows, range band, row_entry *entries, int64_t *counts,
                               int64_t *margins) {
    const schema *features = rows->features;
    size_t n_categories = features->n_categories, first = features->first_category[band.first];
    size_t end = features->first_category[band.first + band.count];
    double scale = fixed_point_scale(rows->total_weight);
    memset(counts, 0, (end - first) * n_categories * sizeof *counts);
    memset(margins, 0, (n_categories + 1) * sizeof *margins);
    for (size_t n = 0; n < rows->n_rows; n++) {
        size_t count = shard_entries(rows, n, entries);
        int64_t weight = llround(rows->facts[n].weight * scale);
        margins[n_categories] += weight;
        /* From the back, so that the later entries already hold their categories. */
        for (size_t i = count; i-- > 0;) {
            size_t state = entries[i].value > 0 ? (size_t)entries[i].value : 0;
            size_t category = features->first_category[entries[i].feature] + state;
            entries[i].feature = (uint32_t)category;
            margins[category] += weight;
            if (category < first || category >= end)
                continue;
            int64_t *row = counts + (category - first) * n_categories;
            for (size_t j = i + 1; j < count; j++)
                row[entries[j].feature] += weight;
        }
    }
    comm_sum_in_place(rows->ranks, counts, (end - first) * n_categories);
    comm_sum_in_place(rows->ranks, margins, n_categories + 1);
}

/* Turns such counts for one pair, which start at `counts`, into its two-way table. State 0 has what
   the listed cells leave of a margin. */
static void fill_in_state_0(const schema *features, size_t d, size_t e, const int64_t *margins,
                            int64_t *counts) {
    size_t n_d = states_of(features, d), n_e = states_of(features, e);
    size_t stride = features->n_categories;
    int64_t neither = margins[stride];
    for (size_t j = 0; j < n_e; j++) {
        int64_t rest = margins[features->first_category[e] + j];
        for (size_t i = 0; i < n_d; i++)
            rest -= counts[i * stride + j];
        neither -= rest;
        counts[j] = rest;
    }
    for (size_t i = 0; i < n_d; i++)
        neither -= margins[features->first_category[d] + i];
    for (size_t i = 1; i < n_d; i++) {
        int64_t rest = margins[features->first_category[d] + i];
        for (size_t j = 0; j < n_e; j++)
            rest -= counts[i * stride + j];
        counts[i * stride] = rest;
    }
    counts[0] = neither;
}

/* Collective. These counts are the two-way tables as they stand. */
static mfgmix_status count_all_pairs(const shard *rows, range band, int64_t *counts) {
    const schema *features = rows->features;
    size_t first = features->first_category[band.first];
    range categories = {first, features->first_category[band.first + band.count] - first};
    size_t size = categories.count * features->n_categories;
    memset(counts, 0, size * sizeof *counts);
    mfgmix_status status =
        agree(rows->ranks,
              count_code_pairs(rows, fixed_point_scale(rows->total_weight), categories, counts));
    if (!status)
        comm_sum_in_place(rows->ranks, counts, size);
    return status;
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
    if (total == 0)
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
    bool by_codes = rows->packed && rows->total_rows / (size_t)rows->ranks.size >= MANY_ROWS;
    mfgmix_status status = MFGMIX_OK;
    double *out = *residuals = allocate(product(n, n), sizeof *out, &status);
    int64_t *counts = allocate(per_band * per_feature, sizeof *counts, &status);
    int64_t *margins = allocate(features->n_categories + 1, sizeof *margins, &status);
    row_entry *entries = allocate(n, sizeof *entries, &status);
    status = agree(rows->ranks, status);
    for (size_t first = 0; !status && first < n; first += per_band) {
        range band = {first, min_size(per_band, n - first)};
        if (by_codes)
            status = count_all_pairs(rows, band, counts);
        else
            count_listed_pairs(rows, band, entries, counts, margins);
        for (size_t d = first; !status && d < first + band.count; d++) {
            int64_t *row =
                counts + (features->first_category[d] - features->first_category[first]) *
                             features->n_categories;
            for (size_t e = d + 1; e < n; e++) {
                if (states_of(features, d) < 2 || states_of(features, e) < 2)
                    continue;
                int64_t *table = row + features->first_category[e];
                if (!by_codes)
                    fill_in_state_0(features, d, e, margins, table);
                out[d * n + e] = out[e * n + d] = pair_residual(m, d, e, table, scale);
            }
        }
    }
    free(counts);
    free(margins);
    free(entries);
    return status;
}
