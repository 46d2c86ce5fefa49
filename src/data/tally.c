#include "data/tally.h"

static void tally_states(const shard *rows, size_t n, int64_t weight, int64_t *restrict sums) {
    const size_t *first_category = rows->features->first_category;
    const state_index *states = rows->states;
    shard_states(rows, n, rows->states);
    for (size_t d = 0, count = rows->features->n_features; d < count; d++)
        if (states[d] != STATE_MISSING)
            sums[first_category[d] + (size_t)states[d]] += weight;
}

static void tally_entries(const shard *rows, size_t n, int64_t weight, int64_t *restrict sums) {
    const bool has_counts = shard_has_counts(rows);
    const size_t count = shard_entries(rows, n, rows->entries);
    for (const row_entry *entry = rows->entries; entry < rows->entries + count; entry++) {
        int64_t *first = sums + rows->features->first_category[entry->feature];
        *first += has_counts ? weight * entry->value : -weight;
        if (!has_counts && entry->value != STATE_MISSING)
            first[entry->value] += weight;
    }
}

void tally_row(const shard *rows, size_t n, int64_t weight, int64_t *sums) {
    (rows->sparse ? tally_entries : tally_states)(rows, n, weight, sums);
}

void tally_unlisted(const shard *rows, int64_t weight, int64_t *sums) {
    const schema *features = rows->features;
    for (size_t d = 0; rows->sparse && !shard_has_counts(rows) && d < features->n_features; d++)
        if (states_of(features, d))
            sums[features->first_category[d]] += weight;
}
