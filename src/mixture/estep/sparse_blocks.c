#include "mixture/estep/sparse_blocks.h"

#include <math.h>
#include <string.h>

#include "data/sparse_rows.h"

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

void row_encoder_prepare(const kernel *chosen, const shard *rows, size_t capacity, bool repeated,
                         row_encoder *e) {
    e->rows = rows;
    e->tiling = choose_tiling(rows, capacity, repeated);
    log_factorials_prepare(chosen, &e->factorials);
}

mfgmix_status encoded_rows_create(const row_encoder *e, size_t count, size_t n_entries,
                                  encoded_rows *out) {
    size_t padded = round_up(count, PANEL);
    mfgmix_status status = MFGMIX_OK;
    *out = (encoded_rows){0};
    out->entries.start = allocate(e->tiling.n_tiles * padded + 2, sizeof(uint32_t), &status);
    out->entries.places = allocate(n_entries, sizeof(uint16_t), &status);
    if (e->rows->sparse->counts) {
        out->entries.counts = allocate(n_entries, sizeof(uint32_t), &status);
        out->entries.rounder = allocate(padded, sizeof(double), &status);
        out->log_coefficient = allocate(padded, sizeof(double), &status);
    }
    return status;
}

void encoded_rows_free(encoded_rows *encoded) {
    free(encoded->entries.start);
    free(encoded->entries.places);
    free(encoded->entries.counts);
    free(encoded->entries.rounder);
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

/* Counts put no bound on a score, so each row has a grid of its own. Neither the logarithm of a
   probability nor that of a total reaches 64, and the grid is the finest that holds 64 for each
   count. */
static void describe_counts(const row_encoder *e, size_t n, double *rounder, double *coefficient) {
    const sparse_row row = sparse_row_at(e->rows->sparse, n);
    const uint64_t total = (uint64_t)shard_row_total(e->rows, n);
    const double r = *rounder = ROUNDER * ldexp(1, ilogb(64 * ((double)total + 1)) - 50);
    double sum =
        is_first_block(e->rows->features) ? log_factorial(&e->factorials, total) + r - r : 0;
    for (size_t i = 0; row.counts && i < row.length; i++)
        sum -= log_factorial(&e->factorials, row.counts[i]) + r - r;
    *coefficient = sum;
}

void encode_rows(const row_encoder *e, const size_t *listed, size_t count, encoded_rows *out) {
    const slot_tiling tiling = e->tiling;
    sparse_block *block = &out->entries;
    size_t padded = block->count = round_up(count, PANEL), n_segments = tiling.n_tiles * padded;
    memset(block->start, 0, (n_segments + 1) * sizeof *block->start);
    for (size_t n = 0; n < count; n++) {
        sparse_row row = sparse_row_at(e->rows->sparse, listed[n]);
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
        sparse_row row = sparse_row_at(e->rows->sparse, listed[n]);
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
    for (size_t n = 0; out->log_coefficient && n < count; n++)
        describe_counts(e, listed[n], &block->rounder[n], &out->log_coefficient[n]);
}
