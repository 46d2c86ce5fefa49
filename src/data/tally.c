#include "data/tally.h"

void tally_row(const schema *features, const row_entry *entries, size_t count, int64_t weight,
               int64_t *sums, size_t stride) {
    const bool has_counts = traits_of(features)->pools_counts;
    for (const row_entry *entry = entries; entry < entries + count; entry++) {
        int64_t *first = sums + features->first_category[entry->feature] * stride;
        *first += has_counts ? weight * entry->value : -weight;
        if (!has_counts && entry->value != STATE_MISSING)
            first[(size_t)entry->value * stride] += weight;
    }
}

void tally_unlisted(const schema *features, int64_t weight, int64_t *sums, size_t stride) {
    for (size_t d = 0; traits_of(features)->has_states && d < features->n_features; d++)
        if (states_of(features, d))
            sums[features->first_category[d] * stride] += weight;
}
