#include "data/weights.h"

#include <math.h>

#include "base/exact.h"
#include "base/text.h"

mfgmix_status require_weight_kind(const shard *rows, const char *purpose) {
    if (!lacks_weight_kind(rows))
        return MFGMIX_OK;
    return bad_input("%s depends on what the weights mean; " WEIGHT_KIND_ADVICE, purpose);
}

/* The weights are summed in units of the largest, which frees the result of their scale. */
mfgmix_status rescale_sampling_weights(shard *rows) {
    mfgmix_status status = MFGMIX_OK;
    double *relative = allocate(rows->n_rows, sizeof *relative, &status);
    status = agree(rows->ranks, status);
    double largest = 0;
    size_t count = 0;
    for (size_t n = 0; n < rows->n_rows; n++) {
        largest = fmax(largest, rows->facts[n].weight);
        count += rows->facts[n].weight > 0;
    }
    largest = comm_max(rows->ranks, largest);
    count = comm_count(rows->ranks, count);
    if (!status && count) {
        for (size_t n = 0; n < rows->n_rows; n++)
            relative[n] = rows->facts[n].weight / largest;
        double total = exact_sum(rows->ranks, relative, rows->n_rows);
        /* Weights that have been rescaled before keep their bits. */
        bool is_scaled = fabs(total * largest / (double)count - 1) < 1e-13;
        for (size_t n = 0; !is_scaled && n < rows->n_rows; n++)
            rows->facts[n].weight = relative[n] * ((double)count / total);
    }
    free(relative);
    return status;
}

mfgmix_status effective_size(const shard *rows, double *size) {
    mfgmix_status status = MFGMIX_OK;
    double *weight = allocate(rows->n_rows, sizeof *weight, &status);
    status = agree(rows->ranks, status);
    for (size_t n = 0; !status && n < rows->n_rows; n++)
        weight[n] = rows->facts[n].weight;
    double squares = 0;
    if (!status)
        *size = exact_sum(rows->ranks, weight, rows->n_rows);
    if (!status && has_sampling_weights(rows))
        status = shard_weighted_sum(rows, weight, &squares);
    if (squares > 0)
        *size *= *size / squares;
    free(weight);
    return status;
}

/* A row lists its missing cells and its states above 0, so it has an answer unless it has no
   number, and lists every feature that has states as missing. A row of counts has one if it lists
   anything. */
static bool is_empty(const shard *rows, size_t n, size_t n_askable) {
    for (size_t j = 0; j < rows->features->numeric.count; j++)
        if (!isnan(shard_numbers(rows, n)[j]))
            return false;
    size_t count = shard_entries(rows, n, rows->entries), missing = 0;
    if (traits_of(rows->features)->pools_counts)
        return count == 0;
    while (missing < count && rows->entries[missing].value == STATE_MISSING)
        missing++;
    return missing == n_askable;
}

mfgmix_status set_aside_empty_rows(shard *rows) {
    const schema *features = rows->features;
    size_t n_askable = 0, n_missable = 0, count = 0;
    for (size_t d = 0; d < features->n_features; d++) {
        n_askable += states_of(features, d) > 0;
        n_missable += states_of(features, d) > 0 && rows->may_miss[d];
    }
    if (!traits_of(features)->pools_counts && n_missable < n_askable)
        return MFGMIX_OK;
    for (size_t n = 0; n < rows->n_rows; n++) {
        row_facts *facts = &rows->facts[n];
        facts->is_empty = !facts->n_unseen && is_empty(rows, n, n_askable);
        facts->weight = facts->is_empty ? 0 : facts->weight;
        count += facts->is_empty;
    }
    count = comm_count(rows->ranks, count);
    if (count == 0)
        return MFGMIX_OK;
    /* In a panel, such a row is only a missed wave. */
    if (!side_find(&rows->side, AS_WAVE))
        notice(NOTICE_WARNING,
               "%zu row%s with no answer %s left out and given no class; %zu remain", count,
               plural(count), count == 1 ? "is" : "are", rows->total_rows - count);
    mfgmix_status status = has_sampling_weights(rows) ? rescale_sampling_weights(rows) : MFGMIX_OK;
    return status ? status : shard_take_totals(rows);
}

mfgmix_status attach_sampling_design(shard *rows) {
    size_t lacking = 0;
    for (size_t c = 0; c < rows->side.n_columns; c++) {
        const side_column *column = &rows->side.column[c];
        for (size_t n = 0; is_of_design(column->role) && n < rows->n_rows; n++)
            if (rows->facts[n].weight > 0 && isnan(column->value[n])) {
                rows->facts[n].weight = 0;
                lacking++;
            }
    }
    lacking = comm_count(rows->ranks, lacking);
    if (lacking == rows->total_rows - rows->empty_rows)
        return bad_input("no row has its cluster and its stratum");
    mfgmix_status status = MFGMIX_OK;
    if (lacking) {
        notice(NOTICE_WARNING, "%zu row%s without a cluster or stratum left out", lacking,
               plural(lacking));
        /* Weights of 0 and 1 count people. */
        rows->weight_kind = rows->weighted ? rows->weight_kind : WEIGHTS_FREQUENCY;
        status = shard_take_totals(rows);
    }
    return status ? status
                  : sampling_create(rows->ranks, &rows->side, rows->facts, rows->n_rows,
                                    rows->weight_kind == WEIGHTS_FREQUENCY, &rows->sampling);
}
