#include "stats/goodness.h"

#include <math.h>

#include "base/exact.h"
#include "data/deduplicate.h"

static bool is_complete(const schema *features, const state_index *states) {
    bool lacks = false;
    for (size_t d = 0; d < features->n_features; d++)
        lacks |= (states[d] == STATE_MISSING) & (own_states(features, d) > 0);
    return !lacks;
}

/* For where the patterns of the E-step keep equal rows apart, by their weights or clusters. */
static mfgmix_status merge_rows(observed_table *table) {
    const shard *rows = table->rows;
    mfgmix_status status = MFGMIX_OK;
    keyed_row *entries = shard_keys(rows, &status);
    status = agree(rows->ranks, status);
    for (size_t n = 0; !status && n < rows->n_rows; n++)
        entries[n].amount = llround(rows->facts[n].weight * table->scale);
    if (!status && has_table(rows->features))
        status = deduplicate(rows->ranks, entries, rows->n_rows);
    for (size_t n = 0; !status && n < rows->n_rows; n++)
        table->amount[n] = entries[n].amount;
    free(entries);
    return status;
}

/* `states` is scratch for one row. */
static void keep_complete_rows(observed_table *table, state_index *states) {
    const shard *rows = table->rows;
    const bool may_miss = shard_may_miss_any(rows);
    int64_t complete = 0;
    for (size_t n = 0; n < rows->n_rows; n++) {
        if (may_miss && table->amount[n]) {
            shard_states(rows, n, states);
            table->amount[n] *= is_complete(rows->features, states);
        }
        complete += table->amount[n];
    }
    comm_sum_in_place(rows->ranks, &complete, 1);
    table->complete_weight = (double)complete / table->scale;
}

mfgmix_status observed_table_create(const patterns *data, observed_table *out) {
    const shard *rows = data->rows;
    const bool is_merged = data->counted && !rows->sampling.is_resampled;
    *out = (observed_table){.rows = rows,
                            .scale = is_merged ? 1 : fixed_point_scale(rows->total_weight),
                            .complete_weight = rows->total_weight};
    if (!traits_of(rows->features)->has_states || rows->features->numeric.count)
        return MFGMIX_OK;
    mfgmix_status status = MFGMIX_OK;
    out->amount = allocate(rows->n_rows, sizeof *out->amount, &status);
    state_index *states = allocate(rows->features->n_features, sizeof *states, &status);
    status = agree(rows->ranks, status);
    for (size_t n = 0; !status && is_merged && n < data->count; n++)
        out->amount[data->facts[n].row] = data->facts[n].repeats;
    if (!status && !is_merged)
        status = merge_rows(out);
    if (!status)
        keep_complete_rows(out, states);
    free(states);
    return status;
}

void observed_table_free(observed_table *table) {
    free(table->amount);
    *table = (observed_table){0};
}

/* The sum of O log(O / E) or, if `pearson`, of O^2 / E, with O observed and E expected. */
static double sum_patterns(const observed_table *table, const assessment *a, bool pearson,
                           double *terms) {
    const shard *rows = table->rows;
    int64_t amount = 0;
    double observed = 0, log_share = 0;
    for (size_t n = 0; n < rows->n_rows; n++) {
        terms[n] = 0;
        if (table->amount[n] == 0)
            continue;
        /* Where patterns are many, nearly all occur once. */
        if (table->amount[n] != amount) {
            amount = table->amount[n];
            observed = (double)amount / table->scale;
            log_share = log(observed / table->complete_weight);
        }
        const double log_ratio = log_share - a->sample_log_likelihood[n];
        terms[n] = observed * (pearson ? exp(log_ratio) : log_ratio);
    }
    return exact_sum(rows->ranks, terms, rows->n_rows);
}

/* The patterns that never occur add their E to chi2, which makes it sum O^2 / E - N over those that
   do. */
mfgmix_status goodness_of_fit(const observed_table *table, const assessment *a,
                              double *statistics) {
    const shard *rows = table->rows;
    statistics[STAT_G2] = statistics[STAT_CHI2] = NAN;
    statistics[STAT_COMPLETE_WEIGHT] = table->complete_weight;
    if (table->complete_weight == 0 || !has_table(rows->features))
        return MFGMIX_OK;
    mfgmix_status status = MFGMIX_OK;
    double *terms = allocate(rows->n_rows, sizeof *terms, &status);
    status = agree(rows->ranks, status);
    if (!status) {
        statistics[STAT_G2] = 2 * sum_patterns(table, a, false, terms);
        statistics[STAT_CHI2] = sum_patterns(table, a, true, terms) - table->complete_weight;
    }
    free(terms);
    return status;
}
