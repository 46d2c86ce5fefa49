#include "mixture/estep/row_batch.h"

/* A contested row seldom comes to be settled, so it is looked at only once in so many passes. */
enum { PASSES_TO_RENEW = 4 };

mfgmix_status row_batch_create(const storage *rows, row_batch *b) {
    const size_t capacity = rows->capacity, padded = padded_components(capacity),
                 room = min_size(rows->block, MOST_SINGLE_ROWS);
    *b = (row_batch){.from = rows->state, .data = rows->data, .room = room};
    mfgmix_status status = MFGMIX_OK;
    b->places = allocate(room, sizeof *b->places, &status);
    b->rows = allocate(room, sizeof(uint8_t *), &status);
    b->leads = allocate(room, sizeof(uint16_t *), &status);
    b->standings = allocate(room, sizeof(uint16_t *), &status);
    b->weight = allocate_vectors(room, sizeof(double), &status);
    b->scores = allocate_vectors(room, padded * sizeof(double), &status);
    b->renewed = allocate(room, sizeof *b->renewed, &status);
    b->scratch = allocate_vectors(room, cost_lanes(capacity) * sizeof(uint16_t), &status);
    b->transposed = allocate_vectors(RESPOND_SAMPLES, padded * sizeof(double), &status);
    return status;
}

void row_batch_free(row_batch *b) {
    free(b->places);
    free((void *)b->rows);
    free((void *)b->leads);
    free((void *)b->standings);
    free(b->weight);
    free(b->scores);
    free(b->renewed);
    free(b->scratch);
    free(b->transposed);
    *b = (row_batch){0};
}

void row_batch_flush(row_batch *b, fixed_sum *entropy) {
    if (b->count == 0)
        return;
    packed_storage *from = b->from;
    const screen_scale scale = {from->components, LEAD_STEPS, b->data->negligible};
    const size_t count = round_up(b->count, PANEL);
    for (size_t n = b->count; n < count; n++) {
        b->rows[n] = b->rows[0];
        b->leads[n] = b->leads[0];
        b->weight[n] = 0;
    }
    from->kernel->screen->score_rows(from->layout, from->components, from->table, from->base,
                                     b->rows, count, b->scores);
    from->kernel->screen->find_leads(scale, b->scores, count, b->renewed, b->n_renewed, b->scratch,
                                     b->leads, b->standings);
    from->kernel->respond_entropy(from->components, count, b->scores, b->transposed, b->weight,
                                  b->data->unit, scale.negligible, entropy);
    histogram_replace(&from->histogram, b->places, b->count, b->scores, count);
    b->count = b->n_renewed = 0;
}

/* There must be room for them. */
static void append(row_batch *b, screened_block screened, const uint16_t *listed, size_t count) {
    const pattern_block block = screened.patterns;
    const size_t n_columns = b->from->layout->n_columns, lanes = cost_lanes(b->from->components);
    const bool renews_all = b->n_passes % PASSES_TO_RENEW == 0;
    row_batch to = *b;
    for (size_t i = 0; i < count; i++, to.count++) {
        const size_t n = listed[i];
        if (block.facts && i + 16 < count)
            __builtin_prefetch(block.facts + listed[i + 16]);
        to.places[to.count] = place_in_block(&block, n, n_columns);
        to.rows[to.count] = pattern_block_row(&block, n, n_columns);
        to.leads[to.count] = screened.leads + n * lanes;
        to.standings[to.count] = screened.standing + n;
        to.weight[to.count] = block.weight[n];
        to.renewed[to.n_renewed] = (uint16_t)to.count;
        to.n_renewed += (size_t)renews_all | (screened.standing[n] != ROW_CONTESTED);
    }
    *b = to;
}

void row_batch_add(row_batch *b, const screened_block *block, const uint16_t *listed, size_t count,
                   fixed_sum *entropy) {
    for (size_t done = 0, part = 0; done < count; done += part) {
        part = min_size(count - done, b->room - b->count);
        append(b, *block, listed + done, part);
        if (b->count == b->room)
            row_batch_flush(b, entropy);
    }
}
