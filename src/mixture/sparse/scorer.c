#include "mixture/sparse/scorer.h"

#include <math.h>
#include <string.h>

#include "mixture/multinomial.h"

/* A tile's part of the table takes under half of a usual second-level cache, unless a row would
   then have too few entries in a tile to repay a loop. One pass does not repay cutting the rows
   into more tiles than it must. */
static slot_tiling choose_tiling(const shard *rows, size_t capacity, bool repeated) {
    enum { TILE_BYTES = 400 << 10, FEWEST_ENTRIES = 12 };
    size_t n_slots = rows->sparse->n_slots, mean_length = rows->total_entries / rows->total_rows;
    size_t row_bytes = min_size(padded_components(capacity), (size_t)4 * PANEL) * sizeof(double);
    unsigned bits = repeated ? 10 : 16;
    while (bits < 16 && (row_bytes << (bits + 1) <= TILE_BYTES ||
                         mean_length << bits < FEWEST_ENTRIES * n_slots))
        bits++;
    return (slot_tiling){n_slots, round_up(n_slots, (size_t)1 << bits) >> bits, bits};
}

mfgmix_status sparse_scorer_create(const kernel *chosen, const shard *rows, size_t capacity,
                                   bool repeated, sparse_scorer *s) {
    size_t padded = padded_components(capacity);
    *s = (sparse_scorer){.kernel = chosen,
                         .loops = sparse_kernel_of(chosen),
                         .rows = rows->sparse,
                         .tiling = choose_tiling(rows, capacity, repeated)};
    /* A long block repays bringing each tile of the table into the cache. */
    size_t most_rows = repeated ? 32768 : 256;
    size_t wanted = min_size(min_size(most_rows, ((size_t)1 << 20) / padded), rows->n_rows + 1);
    /* A block's entries are numbered in 32 bits. */
    wanted = min_size(wanted, UINT32_MAX / rows->features->n_features - RESPOND_SAMPLES);
    s->block = round_up(wanted, RESPOND_SAMPLES);
    mfgmix_status status = MFGMIX_OK;
    s->logs = allocate_vectors(STRIP_CATEGORIES + rows->features->max_states,
                               capacity * sizeof(double), &status);
    s->table = allocate_vectors(s->tiling.n_slots + 2, padded * sizeof(double), &status);
    s->base = allocate_vectors(padded, sizeof(double), &status);
    s->scores = allocate_vectors(s->block, padded * sizeof(double), &status);
    s->scratch = allocate_vectors(RESPOND_SAMPLES, padded * sizeof(double), &status);
    return status;
}

void sparse_scorer_free(sparse_scorer *s) {
    free(s->logs);
    free(s->table);
    free(s->base);
    free(s->scores);
    free(s->scratch);
    *s = (sparse_scorer){0};
}

mfgmix_status encoded_rows_create(const sparse_scorer *s, size_t count, size_t n_entries,
                                  encoded_rows *out) {
    size_t padded = round_up(count, PANEL);
    mfgmix_status status = MFGMIX_OK;
    *out = (encoded_rows){0};
    out->entries.start = allocate(s->tiling.n_tiles * padded + 2, sizeof(uint32_t), &status);
    out->entries.places = allocate(n_entries, sizeof(uint16_t), &status);
    if (s->rows->counts) {
        out->entries.counts = allocate(n_entries, sizeof(uint32_t), &status);
        out->log_coefficient = allocate(padded, sizeof(double), &status);
    }
    return status;
}

void encoded_rows_free(encoded_rows *encoded) {
    free(encoded->entries.start);
    free(encoded->entries.places);
    free(encoded->entries.counts);
    free(encoded->log_coefficient);
    *encoded = (encoded_rows){0};
}

/* How many of the rising slots lie below `limit`. */
static size_t count_below(const uint32_t *slots, size_t length, size_t limit) {
    size_t first = 0;
    for (; length > 1; length -= length / 2)
        first += slots[first + length / 2 - 1] < limit ? length / 2 : 0;
    return first + (length && slots[first] < limit);
}

void encode_rows(const sparse_scorer *s, const size_t *listed, size_t count, encoded_rows *out) {
    const slot_tiling tiling = s->tiling;
    sparse_block *block = &out->entries;
    size_t padded = block->count = round_up(count, PANEL), n_segments = tiling.n_tiles * padded;
    memset(block->start, 0, (n_segments + 1) * sizeof *block->start);
    for (size_t n = 0; n < count; n++) {
        sparse_row row = sparse_row_at(s->rows, listed[n]);
        for (size_t t = 0, done = 0; t < tiling.n_tiles; t++) {
            size_t end = count_below(row.slots, row.length, (t + 1) << tiling.tile_bits);
            block->start[t * padded + n + 1] = (uint32_t)(end - done);
            done = end;
        }
    }
    for (size_t i = 0; i < n_segments; i++)
        block->start[i + 1] += block->start[i];

    const uint32_t mask = (1U << tiling.tile_bits) - 1;
    for (size_t n = 0; n < count; n++) {
        sparse_row row = sparse_row_at(s->rows, listed[n]);
        for (size_t t = 0, done = 0; t < tiling.n_tiles; t++) {
            size_t at = block->start[t * padded + n],
                   length = block->start[t * padded + n + 1] - at;
            for (size_t i = 0; i < length; i++)
                block->places[at + i] = (uint16_t)(row.slots[done + i] & mask);
            if (row.counts)
                memcpy(block->counts + at, row.counts + done, length * sizeof *row.counts);
            done += length;
        }
    }
    if (out->log_coefficient)
        log_coefficients(s->kernel, s->rows, listed, count, out->log_coefficient);
}

void sparse_scorer_load(sparse_scorer *s, const model *m) {
    const schema *features = m->features;
    const size_t *first_category = features->first_category;
    size_t components = s->components = m->components;
    /* On this grid the largest possible score is still a double, so nothing is lost when a slot
       takes back the logarithm of state 0. Counts have no such bound, and nothing to take back. */
    double largest = -log(PROBABILITY_FLOOR) * (double)(features->n_features + 1);
    double quantum = is_multinomial(features) ? 0 : ldexp(1, ilogb(fmax(largest, 128)) - 52);
    memset(s->base, 0, padded_components(components) * sizeof *s->base);
    s->kernel->logarithms(model_alpha(m), components, quantum, s->base);
    for (size_t d = 0, end = 0; d < features->n_features; d = end) {
        while (end < features->n_features &&
               first_category[end] - first_category[d] < STRIP_CATEGORIES / 4)
            end++;
        size_t first = model_offset(m, d, 0);
        s->kernel->logarithms(m->pi + first, model_offset(m, end, 0) - first, quantum, s->logs);
        s->loops->tabulate(s->tiling.n_slots, components, end - d, first_category + d,
                           s->rows->first_slot + d, s->logs, s->table,
                           is_multinomial(features) ? NULL : s->base);
    }
}

void sparse_scorer_score(sparse_scorer *s, const encoded_rows *encoded) {
    size_t count = encoded->entries.count;
    for (size_t first = 0; first < s->components; first += PANEL) {
        size_t width = panel_width(s->components, first);
        double *scores = s->scores + first * count;
        for (size_t n = 0; n < count; n++) {
            double own = encoded->log_coefficient ? encoded->log_coefficient[n] : 0;
            for (size_t k = 0; k < width; k++)
                *scores++ = s->base[first + k] + own;
        }
    }
    s->loops->score(s->tiling, s->components, s->table, &encoded->entries, s->scores);
}
