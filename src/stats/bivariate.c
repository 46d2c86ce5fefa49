/* The rows that have both features of a pair need not be like the rest: a survey may ask one
   question only after a certain answer to another. So the table of all rows is compared with the
   model, and a missing cell is shared among its states by the row's posterior, as in EM. That holds
   whenever the fit does, which is when cells are missing at random. */
#include "stats/goodness.h"

#include <math.h>
#include <string.h>

#include "base/exact.h"
#include "data/joins.h"
#include "data/weights.h"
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

/* The posterior weights of the rows that lack a cell, for the pairs of a band. A feature's codes
   are its states, and then one for missing. All but the model is empty if no cell is missing. */
typedef struct {
    const model *m;
    posterior posterior;
    range band;
    int64_t *lacking_second; /* [code of the band][second feature][component] */
    int64_t *lacking_first;  /* [feature of the band][category of the second][component] */
    state_index *states;
} incomplete_rows;

static int64_t *lacking_second(const incomplete_rows *r, size_t d, size_t code, size_t e) {
    const schema *features = r->m->features;
    size_t first = r->band.first;
    code += features->first_category[d] - features->first_category[first] + d - first;
    return r->lacking_second + (code * features->n_features + e) * r->m->components;
}

static int64_t *lacking_first(const incomplete_rows *r, size_t d, size_t e, size_t state) {
    const schema *features = r->m->features;
    size_t row = (d - r->band.first) * features->n_categories + features->first_category[e] + state;
    return r->lacking_first + row * r->m->components;
}

static void add_posterior(const double *gamma, size_t components, double weight, int64_t *sums) {
    for (size_t k = 0; k < components; k++)
        sums[k] += (int64_t)(weight * gamma[k]);
}

/* Adds row n to the pairs in which it lacks the feature `gap`. */
static void add_gap(incomplete_rows *r, size_t n, size_t gap, double weight) {
    const schema *features = r->m->features;
    const double *gamma = posterior_row(&r->posterior, n, NULL);
    size_t end = r->band.first + r->band.count;
    for (size_t d = r->band.first; d < min_size(gap, end); d++) {
        size_t code = r->states[d] == STATE_MISSING ? states_of(features, d) : (size_t)r->states[d];
        add_posterior(gamma, r->m->components, weight, lacking_second(r, d, code, gap));
    }
    for (size_t e = gap + 1; gap >= r->band.first && gap < end && e < features->n_features; e++)
        if (r->states[e] != STATE_MISSING)
            add_posterior(gamma, r->m->components, weight,
                          lacking_first(r, gap, e, (size_t)r->states[e]));
}

/* Collective. */
static void count_incomplete_rows(const shard *rows, range band, incomplete_rows *r) {
    const schema *features = rows->features;
    size_t end = band.first + band.count;
    r->band = band;
    size_t n_second = (size_t)(lacking_second(r, end, 0, 0) - r->lacking_second);
    size_t n_first = (size_t)(lacking_first(r, end, 0, 0) - r->lacking_first);
    memset(r->lacking_second, 0, n_second * sizeof(int64_t));
    memset(r->lacking_first, 0, n_first * sizeof(int64_t));
    double scale = fixed_point_scale(rows->total_weight);
    for (size_t n = 0; n < rows->n_rows; n++) {
        shard_states(rows, n, r->states);
        for (size_t d = 0; rows->facts[n].weight > 0 && d < features->n_features; d++)
            if (r->states[d] == STATE_MISSING && states_of(features, d) > 1)
                add_gap(r, n, d, rows->facts[n].weight * scale);
    }
    comm_sum_in_place(rows->ranks, r->lacking_second, n_second);
    comm_sum_in_place(rows->ranks, r->lacking_first, n_first);
}

/* The weight that the rows which lack d or e are expected to have in their states i and j. */
static double expected_of_incomplete(const incomplete_rows *r, size_t d, size_t i, size_t e,
                                     size_t j) {
    const model *m = r->m;
    const double *first = m->pi + model_offset(m, d, 0) + i * m->components;
    const double *second = m->pi + model_offset(m, e, 0) + j * m->components;
    const int64_t *only_first = lacking_second(r, d, i, e),
                  *only_second = lacking_first(r, d, e, j);
    const int64_t *neither = lacking_second(r, d, states_of(m->features, d), e);
    double sum = 0;
    for (size_t k = 0; k < m->components; k++)
        sum += (double)only_first[k] * second[k] + (double)only_second[k] * first[k] +
               (double)neither[k] * first[k] * second[k];
    return sum;
}

/* The lines of a two-way table that have any count. */
static double count_lines(const int64_t *counts, size_t n_lines, size_t line_stride, size_t length,
                          size_t stride) {
    double lines = 0;
    for (size_t i = 0; i < n_lines; i++) {
        bool any = false;
        for (size_t j = 0; j < length; j++)
            any = any || counts[i * line_stride + j * stride] > 0;
        lines += any;
    }
    return lines;
}

/* `counts` starts at the pair's first entry, and `all` is the weight of all rows, in the same units
   as the result. Only the rows that have both features add noise, so they set the scale. */
static double pair_residual(const incomplete_rows *r, size_t d, size_t e, const int64_t *counts,
                            double all) {
    const model *m = r->m;
    size_t n_d = states_of(m->features, d), n_e = states_of(m->features, e);
    size_t stride = m->features->n_categories;
    double lines = count_lines(counts, n_d, stride, n_e, 1);
    double columns = count_lines(counts, n_e, 1, n_d, stride);
    if (lines < 2 || columns < 2)
        return NAN;
    double both = 0, pearson = 0;
    for (size_t i = 0; i < n_d; i++)
        for (size_t j = 0; j < n_e; j++) {
            const double *first = m->pi + model_offset(m, d, 0) + i * m->components;
            const double *second = m->pi + model_offset(m, e, 0) + j * m->components;
            double expected = 0, observed = (double)counts[i * stride + j];
            both += observed;
            for (size_t k = 0; k < m->components; k++)
                expected += model_alpha(m)[k] * first[k] * second[k];
            observed += r->states ? expected_of_incomplete(r, d, i, e, j) : 0;
            double gap = observed - all * expected;
            pearson += gap * gap / fmax(expected, PROBABILITY_FLOOR);
        }
    return pearson / both / ((lines - 1) * (columns - 1));
}

/* Free them even on failure. */
static mfgmix_status incomplete_rows_create(const kernel *chosen, const shard *rows,
                                            size_t per_band, incomplete_rows *r) {
    const schema *features = rows->features;
    size_t per_feature = per_band * r->m->components;
    mfgmix_status status = posterior_create(chosen, rows, r->m, &r->posterior);
    r->lacking_second = allocate((features->max_states + 1) * features->n_features,
                                 per_feature * sizeof(int64_t), &status);
    r->lacking_first = allocate(features->n_categories, per_feature * sizeof(int64_t), &status);
    r->states = allocate(features->n_features, sizeof *r->states, &status);
    return status;
}

static void incomplete_rows_free(incomplete_rows *r) {
    posterior_free(&r->posterior);
    free(r->lacking_second);
    free(r->lacking_first);
    free(r->states);
}

static bool are_joined(const schema *features, size_t d, size_t e) {
    const join_role *roles = features->roles;
    return roles && roles[d].n_items && roles[e].n_items && roles[d].joint == roles[e].joint;
}

/* `fitted` are the rows as the model has them, and `rows` give each item its own states. */
static mfgmix_status compare_pairs(const kernel *chosen, const shard *fitted, const shard *rows,
                                   const model *m, double **residuals) {
    const schema *features = rows->features;
    size_t n = features->n_features;
    bool any_missing = shard_may_miss_any(rows);
    size_t per_feature = features->max_states * features->n_categories;
    size_t per_band = BAND_ENTRIES / per_feature / (any_missing ? m->components : 1);
    per_band = min_size(n, max_size(per_band, 1));
    double all = rows->total_weight * fixed_point_scale(rows->total_weight), people = 0;
    bool by_codes = rows->packed && rows->total_rows / (size_t)rows->ranks.size >= MANY_ROWS;
    incomplete_rows incomplete = {.m = m};
    mfgmix_status status = effective_size(rows, &people);
    people = lacks_weight_kind(rows) ? NAN : people;
    if (!status && any_missing)
        status = incomplete_rows_create(chosen, fitted, per_band, &incomplete);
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
        if (!status && incomplete.lacking_second && incomplete.lacking_first)
            count_incomplete_rows(rows, band, &incomplete);
        for (size_t d = first; !status && d < first + band.count; d++) {
            int64_t *row =
                counts + (features->first_category[d] - features->first_category[first]) *
                             features->n_categories;
            for (size_t e = d + 1; e < n; e++) {
                if (states_of(features, d) < 2 || states_of(features, e) < 2 ||
                    are_joined(features, d, e))
                    continue;
                int64_t *table = row + features->first_category[e];
                if (!by_codes)
                    fill_in_state_0(features, d, e, margins, table);
                out[d * n + e] = out[e * n + d] =
                    pair_residual(&incomplete, d, e, table, all) / all * people;
            }
        }
    }
    incomplete_rows_free(&incomplete);
    free(counts);
    free(margins);
    free(entries);
    return status;
}

mfgmix_status bivariate_residuals(const kernel *chosen, const shard *rows, const model *m,
                                  double **residuals) {
    shard split = {0};
    const bool has_joins = rows->features->roles != NULL;
    mfgmix_status status = has_joins ? split_rows(rows, &split) : MFGMIX_OK;
    if (!status)
        status = compare_pairs(chosen, rows, has_joins ? &split : rows, m, residuals);
    shard_free(&split);
    return status;
}
