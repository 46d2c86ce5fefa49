#include "inference/skips.h"

#include <string.h>

#include "base/exact.h"
#include "data/joins.h"
#include "data/weights.h"
#include "inference/bins.h"
#include "inference/distributions.h"

/* The chance of a false finding in one column. */
static const double SIGNIFICANCE = 1e-3;

/* Levels beyond this many share their counts, which keeps the tables small. */
enum { MOST_LEVELS = 32 };

typedef struct {
    const fixed_classes *classes;
    size_t n_levels, cells; /* of one table, which is [modal class][level] */
    int64_t *counts;        /* per feature a table of the rows that lack it, and then one of all */
    row_entry *entries;
    state_index *states;
    double *bins; /* per row */
    double people;
} gap_tables;

/* Adds a row's weight to its cell in the table of each item that it lacks. */
static void add_gaps(const gap_tables *t, size_t n, int64_t weight, int64_t *cell) {
    const shard *rows = t->classes->rows;
    const schema *features = rows->features;
    if (features->roles) {
        shard_states(rows, n, t->states);
        split_states(features, t->states);
        for (size_t d = 0; d < features->n_features - features->n_made; d++)
            cell[d * t->cells] += t->states[d] == STATE_MISSING ? weight : 0;
        return;
    }
    for (size_t i = 0, count = shard_entries(rows, n, t->entries); i < count; i++)
        if (t->entries[i].value == STATE_MISSING)
            cell[t->entries[i].feature * t->cells] += weight;
}

/* Collective. */
static void count_gaps(gap_tables *t, const double *levels) {
    const shard *rows = t->classes->rows;
    size_t components = t->classes->model->components,
           n_features = count_all_features(rows->features);
    double scale = fixed_point_scale(rows->total_weight);
    t->cells = components * t->n_levels;
    memset(t->counts, 0, (n_features + 1) * t->cells * sizeof *t->counts);
    for (size_t n = 0; n < rows->n_rows; n++) {
        if (isnan(levels[n]))
            continue;
        size_t modal = modal_class(t->classes->posterior + n * components, components);
        int64_t *cell = t->counts + modal * t->n_levels + (size_t)levels[n] % t->n_levels;
        int64_t weight = (int64_t)(rows->facts[n].weight * scale);
        cell[n_features * t->cells] += weight;
        add_gaps(t, n, weight, cell);
        for (size_t j = 0; j < rows->features->numeric.count; j++)
            if (isnan(shard_numbers(rows, n)[j]))
                cell[(rows->features->n_features + j) * t->cells] += weight;
    }
    comm_sum_in_place(rows->ranks, t->counts, (n_features + 1) * t->cells);
}

/* By an analysis of variance of the feature's being missing, between levels within each class.
   Returns 0 if chance could explain it. */
static double explained_share(const gap_tables *t, size_t d) {
    const shard *rows = t->classes->rows;
    size_t n_features = count_all_features(rows->features);
    const int64_t *lacking = t->counts + d * t->cells, *all = t->counts + n_features * t->cells;
    double between = 0, whole = 0, df = 0, used = 0;
    for (size_t first = 0; first < t->cells; first += t->n_levels) {
        double gaps = 0, weight = 0, squares = 0, levels = 0;
        for (size_t i = first; i < first + t->n_levels; i++) {
            if (all[i] == 0)
                continue;
            gaps += (double)lacking[i];
            weight += (double)all[i];
            squares += (double)lacking[i] * (double)lacking[i] / (double)all[i];
            levels++;
        }
        used += weight;
        if (gaps == 0 || gaps == weight)
            continue;
        between += squares - gaps * gaps / weight;
        whole += gaps - gaps * gaps / weight;
        df += levels - 1;
    }
    double people = t->people * used / (rows->total_weight * fixed_point_scale(rows->total_weight));
    double statistic = people * between / whole;
    bool significant = chi_square_tail(statistic, df) < SIGNIFICANCE / (double)n_features;
    return significant ? (statistic - df) / people : 0;
}

mfgmix_status find_skip_pattern(const fixed_classes *classes, skip_pattern *out) {
    const shard *rows = classes->rows;
    const schema *features = rows->features;
    *out = (skip_pattern){0};
    if (!traits_of(features)->has_states || (!shard_may_miss_any(rows) && !features->numeric.count))
        return MFGMIX_OK;
    gap_tables t = {.classes = classes};
    mfgmix_status status = effective_size(rows, &t.people);
    t.counts = allocate(count_all_features(features) + 1,
                        classes->model->components * MOST_LEVELS * sizeof *t.counts, &status);
    t.entries = allocate(count_all_features(features), sizeof *t.entries, &status);
    t.states = allocate(features->n_features, sizeof *t.states, &status);
    t.bins = allocate(rows->n_rows, sizeof *t.bins, &status);
    status = agree(rows->ranks, status);
    for (size_t c = 0; !status && c < rows->side.n_columns; c++) {
        const side_column *column = &rows->side.column[c];
        if (is_of_design(column->role))
            continue;
        if (!column->n_levels)
            cut_into_bins(rows, column->value, t.bins);
        t.n_levels = column->n_levels ? min_size(column->n_levels, MOST_LEVELS) : N_BINS;
        count_gaps(&t, column->n_levels ? column->value : t.bins);
        for (size_t d = 0; d < count_all_features(features); d++) {
            double share = explained_share(&t, d);
            if (share > out->explained)
                *out = (skip_pattern){column->name, any_feature_name(features, d), share};
        }
    }
    free(t.counts);
    free(t.entries);
    free(t.states);
    free(t.bins);
    return status;
}
