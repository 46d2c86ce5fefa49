#include "mixture/dense/bit_sums.h"

#include <string.h>

/* The total takes a whole vector. */
static size_t sums_of_component(const bit_sums *b) {
    return round_up(b->layout->n_columns, TILE) * b->bits + PANEL;
}

mfgmix_status bit_sums_create(const kernel *chosen, const code_layout *layout, size_t capacity,
                              size_t room, bit_sums *b) {
    *b = (bit_sums){.layout = layout, .bits = bits_of_codes(layout), .room = room};
    if (!chosen->add_bits || !b->bits)
        return MFGMIX_OK;
    b->add = chosen->add_bits;
    mfgmix_status status = MFGMIX_OK;
    b->sums = allocate_vectors(sums_of_component(b), capacity * sizeof *b->sums, &status);
    b->holds_any = allocate(capacity, sizeof *b->holds_any, &status);
    b->lists = allocate(room, PANEL * sizeof *b->lists, &status);
    return status;
}

void bit_sums_free(bit_sums *b) {
    free(b->sums);
    free(b->holds_any);
    free(b->lists);
    *b = (bit_sums){0};
}

void bit_sums_add(bit_sums *b, size_t k, const lone_pair *pairs, size_t count) {
    const size_t size = sums_of_component(b), room = b->room;
    size_t listed[PANEL] = {0};
    row_amount *lists = b->lists;
    for (const lone_pair *pair = pairs; pair < pairs + count; pair++)
        for (size_t i = 0, lane = pair->component % PANEL; i < 2; i++, lane++) {
            lists[lane * room + listed[lane]] = (row_amount){pair->row, pair->amount[i]};
            listed[lane] += pair->amount[i] != 0;
        }
    for (size_t lane = 0; lane < PANEL; lane++, lists += room) {
        if (!listed[lane])
            continue;
        uint64_t *sums = b->sums + (k + lane) * size;
        b->add(b->layout->n_columns, b->bits, lists, listed[lane], sums);
        for (size_t i = 0; i < listed[lane]; i++)
            sums[size - 1] += lists[i].amount;
        b->holds_any[k + lane] = true;
    }
}

/* Each bit's sum goes to the code that has no other, and code 0 gets the rest of the total. The
   counts of the categories are then those of the rows' own codes. */
static void move_component(const bit_sums *b, const uint64_t *sums, size_t width, uint64_t *lane) {
    const code_layout *layout = b->layout;
    for (size_t column = 0; column < layout->n_columns; column++) {
        const uint64_t *own =
            sums + (column - column % WORD_COLUMNS) * b->bits + column % WORD_COLUMNS;
        uint64_t *codes = lane + layout->first_code[column] * width,
                 rest = sums[sums_of_component(b) - 1];
        for (size_t code = 1; code < codes_of_column(layout, column); code *= 2) {
            codes[code * width] += *own;
            rest -= *own;
            own += WORD_COLUMNS;
        }
        codes[0] += rest;
    }
}

void bit_sums_move(bit_sums *b, size_t components, uint64_t *histogram) {
    for (size_t k = 0; b->add && k < components; k++) {
        if (!b->holds_any[k])
            continue;
        const size_t panel = k / PANEL * PANEL, size = sums_of_component(b);
        move_component(b, b->sums + k * size, panel_width(components, panel),
                       histogram + panel * table_rows(b->layout) + k - panel);
        memset(b->sums + k * size, 0, size * sizeof *b->sums);
        b->holds_any[k] = false;
    }
}
