#include "stats/goodness.h"

#include <math.h>

#include "base/exact.h"
#include "data/deduplicate.h"

static bool is_complete(const schema *features, const state_index *states) {
    bool lacks = false;
    for (size_t d = 0; d < features->n_features; d++)
        lacks |= (states[d] == STATE_MISSING) & (states_of(features, d) > 0);
    return !lacks;
}

/* With O observed and E expected, G2 = 2 sum O log(O / E). The patterns that never occur add their
   E to chi2, which makes it sum O^2 / E - N over those that do. */
static void sum_patterns(const shard *rows, const assessment *a, const keyed_row *entries,
                         double scale, double *terms, double *statistics) {
    double sums[2];
    for (int pearson = 0; pearson < 2; pearson++) {
        for (size_t n = 0; n < rows->n_rows; n++) {
            double observed = (double)entries[n].amount / scale;
            terms[n] = 0;
            if (observed == 0)
                continue;
            double log_ratio =
                log(observed / statistics[STAT_COMPLETE_WEIGHT]) - a->sample_log_likelihood[n];
            terms[n] = observed * (pearson ? exp(log_ratio) : log_ratio);
        }
        sums[pearson] = exact_sum(rows->ranks, terms, rows->n_rows);
    }
    statistics[STAT_G2] = 2 * sums[0];
    statistics[STAT_CHI2] = sums[1] - statistics[STAT_COMPLETE_WEIGHT];
}

mfgmix_status goodness_of_fit(const shard *rows, const assessment *a, double *statistics) {
    statistics[STAT_G2] = statistics[STAT_CHI2] = NAN;
    statistics[STAT_COMPLETE_WEIGHT] = rows->total_weight;
    if (is_multinomial(rows->features))
        return MFGMIX_OK;
    mfgmix_status status = MFGMIX_OK;
    keyed_row *entries = shard_keys(rows, &status);
    state_index *states = allocate(rows->features->n_features, sizeof *states, &status);
    double *terms = allocate(rows->n_rows, sizeof *terms, &status);
    status = agree(rows->ranks, status);

    bool may_miss = false;
    for (size_t d = 0; d < rows->features->n_features; d++)
        may_miss |= rows->may_miss[d];
    double scale = fixed_point_scale(rows->total_weight);
    int64_t complete = 0;
    for (size_t n = 0; !status && n < rows->n_rows; n++) {
        if (may_miss)
            shard_states(rows, n, states);
        if (!may_miss || is_complete(rows->features, states))
            complete += entries[n].amount = llround(rows->facts[n].weight * scale);
    }
    if (!status) {
        comm_sum_in_place(rows->ranks, &complete, 1);
        statistics[STAT_COMPLETE_WEIGHT] = (double)complete / scale;
    }
    bool has_cells = complete > 0 && has_table(rows->features);
    if (!status && has_cells)
        status = deduplicate(rows->ranks, entries, rows->n_rows);
    if (!status && has_cells)
        sum_patterns(rows, a, entries, scale, terms, statistics);
    free(entries);
    free(states);
    free(terms);
    return status;
}
