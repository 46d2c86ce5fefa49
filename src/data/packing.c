#include "data/packing.h"

enum { BYTE_VALUES = 256, PIECE = BYTE_VALUES - 1 };

static uint32_t reciprocal(size_t divisor) {
    return (uint32_t)((65536 + divisor - 1) / divisor);
}

/* The place that a digit would have in the open column, or 0 if it does not fit there. A feature
   with one state adds a cell but no codes, so both are limited. */
static size_t next_place(const packing *plan, size_t most_codes, code_digit digit) {
    const code_layout *layout = &plan->layout;
    if (layout->n_columns == 0)
        return 0;
    code_digit first = layout->digits[layout->first_digit[layout->n_columns - 1]];
    code_digit last = layout->digits[plan->n_digits - 1];
    size_t place = (size_t)last.place * last.radix;
    size_t n_cells = digit.first_cell + digit.n_states - first.first_cell;
    return place * digit.radix <= most_codes && n_cells <= STRIP_CELLS ? place : 0;
}

static void add_digit(packing *plan, size_t most_codes, code_digit digit, digit_origin origin) {
    code_layout *layout = &plan->layout;
    size_t place = next_place(plan, most_codes, digit);
    if (place == 0) {
        place = 1;
        layout->n_columns++;
    }
    size_t columns = layout->n_columns;
    digit.place = (uint16_t)place;
    origin.column = (uint32_t)columns - 1;
    origin.per_place = reciprocal(place);
    origin.per_radix = reciprocal(digit.radix);
    layout->digits[plan->n_digits] = digit;
    plan->origins[plan->n_digits++] = origin;
    layout->first_digit[columns] = (uint32_t)plan->n_digits;
    /* An odd number of rows keeps the common codes of neighbouring columns in different sets of the
       cache. */
    layout->first_code[columns] =
        layout->first_code[columns - 1] + ((uint32_t)place * digit.radix | 1);
}

mfgmix_status packing_create(const schema *features, const bool *may_miss, size_t n_rows,
                             packing *plan) {
    *plan = (packing){.layout.n_cells = features->n_cells, .n_features = features->n_features};
    size_t most = features->n_features + features->n_cells / PIECE + 1;
    mfgmix_status status = MFGMIX_OK;
    plan->layout.first_digit = allocate(most + 1, sizeof(uint32_t), &status);
    plan->layout.first_code = allocate(most + 1, sizeof(uint32_t), &status);
    plan->layout.digits = allocate(most, sizeof(code_digit), &status);
    plan->layout.usual = allocate(most, sizeof(uint8_t), &status);
    plan->origins = allocate(most, sizeof(digit_origin), &status);

    size_t most_codes = n_rows < 400 ? 27 : n_rows < 100000 ? 81 : BYTE_VALUES;
    for (size_t d = 0; !status && d < features->n_features; d++) {
        size_t n = states_of(features, d);
        bool fits = n + may_miss[d] <= BYTE_VALUES;
        for (size_t first = 0; first < n; first += fits ? n : PIECE) {
            size_t held = fits ? n : min_size(PIECE, n - first);
            code_digit digit = {.first_cell = (uint32_t)(features->first_cell[d] + first),
                                .n_states = (uint16_t)held,
                                .radix = (uint16_t)(held + (may_miss[d] || !fits))};
            add_digit(plan, most_codes, digit,
                      (digit_origin){.feature = (uint32_t)d, .first_state = (uint16_t)first});
        }
    }
    return status;
}

void packing_free(packing *plan) {
    free(plan->layout.first_digit);
    free(plan->layout.first_code);
    free(plan->layout.digits);
    free(plan->layout.usual);
    free(plan->origins);
    *plan = (packing){0};
}

void pack_row(const packing *plan, const state_index *states, uint8_t *restrict codes) {
    const code_layout *layout = &plan->layout;
    for (size_t column = 0, i = 0; column < layout->n_columns; column++) {
        unsigned code = 0;
        for (; i < layout->first_digit[column + 1]; i++) {
            const digit_origin *origin = &plan->origins[i];
            unsigned value = (unsigned)(states[origin->feature] - origin->first_state);
            unsigned none = layout->digits[i].n_states;
            code += (value < none ? value : none) * layout->digits[i].place;
        }
        codes[column] = (uint8_t)code;
    }
}

void unpack_row(const packing *plan, const uint8_t *codes, state_index *restrict states) {
    for (size_t d = 0; d < plan->n_features; d++)
        states[d] = STATE_MISSING;
    for (size_t i = 0; i < plan->n_digits; i++) {
        const digit_origin *origin = &plan->origins[i];
        const code_digit *digit = &plan->layout.digits[i];
        uint32_t upper = codes[origin->column] * origin->per_place >> 16;
        uint32_t value = upper - (upper * origin->per_radix >> 16) * digit->radix;
        if (value < digit->n_states)
            states[origin->feature] = (state_index)(origin->first_state + value);
    }
}

void count_codes(const packing *plan, const uint8_t *codes, int64_t *seen) {
    for (size_t column = 0; column < plan->layout.n_columns; column++)
        seen[plan->layout.first_code[column] + codes[column]]++;
}

void choose_usual_codes(packing *plan, const int64_t *seen) {
    code_layout *layout = &plan->layout;
    for (size_t column = 0; column < layout->n_columns; column++) {
        size_t first = layout->first_code[column], usual = first;
        for (size_t code = first; code < layout->first_code[column + 1]; code++)
            usual = seen[code] > seen[usual] ? code : usual;
        layout->usual[column] = (uint8_t)(usual - first);
    }
}
