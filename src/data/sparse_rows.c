#include "data/sparse_rows.h"

#include <assert.h>

static size_t slots_of(const schema *features, const bool *may_miss, size_t d) {
    size_t n = states_of(features, d);
    return traits_of(features)->pools_counts ? 1 : n == 0 ? 0 : n - 1 + may_miss[d];
}

static void describe_slots(sparse_rows *rows, const bool *may_miss) {
    const schema *features = rows->features;
    rows->slot_is_feature = true;
    for (size_t d = 0, slot = 0; d < features->n_features; d++) {
        size_t n = slots_of(features, may_miss, d);
        for (size_t i = 1; i <= n; i++) {
            bool held = traits_of(features)->pools_counts || i < states_of(features, d);
            rows->meaning[slot++] = (row_entry){(uint32_t)d, held ? (int32_t)i : STATE_MISSING};
            rows->slot_is_feature &= held;
        }
        rows->slot_is_feature &= n == 1;
        rows->first_slot[d + 1] = (uint32_t)slot;
    }
}

mfgmix_status sparse_rows_create(const schema *features, const bool *may_miss, sparse_rows **out) {
    mfgmix_status status = MFGMIX_OK;
    sparse_rows *rows = *out = allocate(1, sizeof *rows, &status);
    if (status)
        return status;
    rows->features = features;
    for (size_t d = 0; d < features->n_features; d++)
        rows->n_slots += slots_of(features, may_miss, d);
    rows->first_slot = allocate(features->n_features + 1, sizeof *rows->first_slot, &status);
    rows->meaning = allocate(rows->n_slots, sizeof *rows->meaning, &status);
    rows->start = allocate(rows->start_capacity = 1, sizeof *rows->start, &status);
    rows->slots = allocate(0, sizeof *rows->slots, &status);
    if (traits_of(features)->pools_counts)
        rows->counts = allocate(0, sizeof *rows->counts, &status);
    if (!status)
        describe_slots(rows, may_miss);
    return status;
}

void sparse_rows_free(sparse_rows *rows) {
    if (!rows)
        return;
    free(rows->first_slot);
    free(rows->meaning);
    free(rows->start);
    free(rows->slots);
    free(rows->counts);
    free(rows);
}

mfgmix_status sparse_rows_extend(sparse_rows *rows, size_t n, size_t length) {
    mfgmix_status status = MFGMIX_OK;
    size_t end = rows->start[n] + length;
    rows->start = reserve(rows->start, &rows->start_capacity, n + 2, sizeof(size_t), &status);
    rows->slots = reserve(rows->slots, &rows->slot_capacity, end, sizeof(uint32_t), &status);
    if (rows->counts)
        rows->counts = reserve(rows->counts, &rows->count_capacity, end, sizeof(uint32_t), &status);
    if (!status)
        rows->start[n + 1] = end;
    return status;
}

mfgmix_status sparse_rows_append(sparse_rows *rows, size_t n, const row_entry *entries,
                                 size_t count) {
    mfgmix_status status = sparse_rows_extend(rows, n, count);
    if (status)
        return status;
    uint32_t *slots = rows->slots + rows->start[n];
    uint32_t *counts = rows->counts ? rows->counts + rows->start[n] : NULL;
    const uint32_t *first_slot = rows->slot_is_feature ? NULL : rows->first_slot;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        row_entry entry = entries[i];
        assert(entry.feature < rows->features->n_features);
        assert(i == 0 || entries[i - 1].feature < entry.feature);
        if (entry.value == 0)
            continue;
        if (counts)
            counts[kept] = (uint32_t)entry.value;
        if (!first_slot) {
            slots[kept++] = entry.feature;
            continue;
        }
        uint32_t first = first_slot[entry.feature], end = first_slot[entry.feature + 1];
        if (first < end)
            slots[kept++] = entry.value < 0 ? end - 1 : first + (uint32_t)entry.value - 1;
    }
    rows->start[n + 1] = rows->start[n] + kept;
    return MFGMIX_OK;
}

size_t sparse_rows_entries(const sparse_rows *rows, size_t n, row_entry *entries) {
    sparse_row row = sparse_row_at(rows, n);
    if (row.counts)
        for (size_t i = 0; i < row.length; i++)
            entries[i] = (row_entry){row.slots[i], (int32_t)row.counts[i]};
    else if (rows->slot_is_feature)
        for (size_t i = 0; i < row.length; i++)
            entries[i] = (row_entry){row.slots[i], 1};
    else
        for (size_t i = 0; i < row.length; i++)
            entries[i] = rows->meaning[row.slots[i]];
    return row.length;
}

void sparse_rows_states(const sparse_rows *rows, size_t n, state_index *states) {
    sparse_row row = sparse_row_at(rows, n);
    unlisted_states(rows->features, states);
    for (size_t i = 0; i < row.length; i++) {
        row_entry entry = rows->meaning[row.slots[i]];
        states[entry.feature] = (state_index)(row.counts ? 0 : entry.value);
    }
}

/* What each slot adds to the key of a row that lists nothing, which goes to `empty`. */
static void key_slots(const sparse_rows *rows, uint64_t (*keys)[2], keyed_row *empty) {
    const schema *features = rows->features;
    for (size_t d = 0; d < features->n_features; d++)
        for (size_t word = 0; states_of(features, d) && word < 2; word++) {
            size_t first = features->first_category[d];
            uint64_t zero = category_key(first, word);
            if (rows->counts) {
                keys[d][word] = zero;
                continue;
            }
            empty->key[word] += zero;
            for (size_t slot = rows->first_slot[d]; slot < rows->first_slot[d + 1]; slot++) {
                int32_t state = rows->meaning[slot].value;
                keys[slot][word] =
                    (state < 0 ? 0 : category_key(first + (size_t)state, word)) - zero;
            }
        }
}

mfgmix_status sparse_rows_keys(const sparse_rows *rows, size_t n_rows, keyed_row *keyed) {
    mfgmix_status status = MFGMIX_OK;
    uint64_t(*keys)[2] = allocate(rows->n_slots, sizeof *keys, &status);
    keyed_row empty = {{0, 0}, 0};
    if (!status)
        key_slots(rows, keys, &empty);
    for (size_t n = 0; !status && n < n_rows; n++) {
        sparse_row row = sparse_row_at(rows, n);
        uint64_t first = empty.key[0], second = empty.key[1];
        for (size_t i = 0; !row.counts && i < row.length; i++) {
            first += keys[row.slots[i]][0];
            second += keys[row.slots[i]][1];
        }
        for (size_t i = 0; row.counts && i < row.length; i++) {
            first += keys[row.slots[i]][0] * row.counts[i];
            second += keys[row.slots[i]][1] * row.counts[i];
        }
        keyed[n] = (keyed_row){{first, second}, 0};
    }
    free(keys);
    return status;
}

mfgmix_status sparse_rows_mark_categories(const sparse_rows *rows, size_t n_rows,
                                          const row_facts *facts, int64_t *seen) {
    const schema *features = rows->features;
    mfgmix_status status = MFGMIX_OK;
    uint32_t *listed = allocate(rows->n_slots, sizeof *listed, &status);
    size_t weighted = 0;
    for (size_t n = 0; !status && n < n_rows; n++) {
        sparse_row row = sparse_row_at(rows, n);
        weighted += facts[n].weight > 0;
        for (size_t i = 0; facts[n].weight > 0 && i < row.length; i++)
            listed[row.slots[i]]++;
    }
    for (size_t d = 0; !status && d < features->n_features; d++) {
        int64_t *own = seen + features->first_category[d];
        size_t unlisted = weighted;
        for (size_t slot = rows->first_slot[d]; slot < rows->first_slot[d + 1]; slot++) {
            unlisted -= listed[slot];
            if (listed[slot] && rows->meaning[slot].value > 0)
                own[rows->counts ? 0 : rows->meaning[slot].value] = 1;
        }
        if (unlisted && !rows->counts && states_of(features, d))
            own[0] = 1;
    }
    free(listed);
    return status;
}
