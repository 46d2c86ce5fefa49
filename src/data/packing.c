#include "data/packing.h"

#include <string.h>

enum { BYTE_VALUES = 256, PIECE = BYTE_VALUES - 1, RUN = sizeof(uint64_t) };

/* The exact quotient of a byte, by the `reciprocal` UINT16_MAX / divisor. */
static uint16_t divide(uint16_t byte, uint16_t reciprocal) {
    return (uint16_t)((uint32_t)(uint16_t)(byte + 1) * reciprocal >> 16);
}

/* The place that a digit would have in the open column, or 0 if it does not fit there. A feature
   with one state adds a category but no codes, so both are limited. */
static size_t next_place(const code_layout *layout, size_t most_codes, code_digit digit) {
    if (layout->n_columns == 0)
        return 0;
    code_digit first = layout->digits[layout->first_digit[layout->n_columns - 1]];
    size_t place = codes_of_column(layout, layout->n_columns - 1);
    size_t n_categories = digit.first_category + digit.n_states - first.first_category;
    return place * digit.radix <= most_codes && n_categories <= STRIP_CATEGORIES ? place : 0;
}

static void add_digit(packing *packed, size_t most_codes, code_digit digit, digit_origin origin) {
    code_layout *layout = &packed->layout;
    size_t place = next_place(layout, most_codes, digit);
    if (place == 0) {
        place = 1;
        layout->n_columns++;
    }
    size_t columns = layout->n_columns;
    digit.place = (uint16_t)place;
    origin.column = (uint32_t)columns - 1;
    layout->digits[packed->n_digits] = digit;
    packed->origins[packed->n_digits++] = origin;
    layout->first_digit[columns] = (uint32_t)packed->n_digits;
    /* An odd number of rows keeps the common codes of neighbouring columns in different sets of the
       cache. */
    layout->first_code[columns] =
        layout->first_code[columns - 1] + ((uint32_t)place * digit.radix | 1);
}

/* The columns from this one on that have one digit each. */
static uint32_t count_lone_digits(const code_layout *layout, uint32_t column) {
    uint32_t end = column;
    while (end < layout->n_columns && layout->first_digit[end + 1] == layout->first_digit[end] + 1)
        end++;
    return end - column;
}

static void add_run(packing *packed, uint32_t column, uint32_t first_digit) {
    digit_run *run = &packed->runs[packed->n_runs++];
    *run = (digit_run){first_digit, column, 0};
    memset(&run->mask, 0xff, min_size(RUN, packed->layout.first_digit[column + 1] - first_digit));
}

static mfgmix_status plan_runs(packing *packed) {
    const code_layout *layout = &packed->layout;
    size_t n = packed->n_digits;
    mfgmix_status status = MFGMIX_OK;
    packed->none = allocate(n, sizeof *packed->none, &status);
    packed->place = allocate(n, sizeof *packed->place, &status);
    packed->radix = allocate(n, sizeof *packed->radix, &status);
    packed->per_place = allocate(n, sizeof *packed->per_place, &status);
    packed->per_radix = allocate(n, sizeof *packed->per_radix, &status);
    packed->values = allocate(n, sizeof *packed->values, &status);
    packed->terms = allocate(n + RUN, 1, &status);
    packed->runs = allocate(layout->n_columns + n / RUN, sizeof *packed->runs, &status);
    packed->spans = allocate(layout->n_columns / RUN, sizeof *packed->spans, &status);
    packed->one_to_one = n == packed->n_features;
    for (size_t i = 0; !status && i < n; i++) {
        packed->none[i] = layout->digits[i].n_states;
        packed->place[i] = layout->digits[i].place;
        packed->radix[i] = layout->digits[i].radix;
        packed->per_place[i] = (uint16_t)(UINT16_MAX / packed->place[i]);
        packed->per_radix[i] = (uint16_t)(UINT16_MAX / packed->radix[i]);
        packed->one_to_one &= packed->origins[i].feature == i;
    }
    for (uint32_t column = 0, length = 0; !status && column < layout->n_columns; column += length) {
        length = count_lone_digits(layout, column);
        if (length < RUN) {
            length = 1;
            add_run(packed, column, layout->first_digit[column]);
        } else {
            packed->spans[packed->n_spans++] =
                (digit_span){layout->first_digit[column], column, length};
        }
    }
    packed->n_first_runs = packed->n_runs;
    for (uint32_t column = 0; !status && column < layout->n_columns; column++)
        for (uint32_t i = layout->first_digit[column] + RUN; i < layout->first_digit[column + 1];
             i += RUN)
            add_run(packed, column, i);
    return status;
}

mfgmix_status packing_create(const schema *features, const bool *may_miss, size_t n_rows,
                             packing *packed) {
    *packed = (packing){.layout.n_categories = features->n_categories,
                        .n_features = features->n_features};
    size_t most = features->n_features + features->n_categories / PIECE + 1;
    mfgmix_status status = MFGMIX_OK;
    packed->layout.first_digit = allocate(most + 1, sizeof(uint32_t), &status);
    packed->layout.first_code = allocate(most + 1, sizeof(uint32_t), &status);
    packed->layout.digits = allocate(most, sizeof(code_digit), &status);
    packed->layout.usual = allocate(most, sizeof(uint8_t), &status);
    packed->origins = allocate(most, sizeof(digit_origin), &status);

    size_t most_codes = n_rows < 2000 ? 27 : n_rows < 100000 ? 81 : BYTE_VALUES;
    for (size_t d = 0; !status && d < features->n_features; d++) {
        size_t n = states_of(features, d);
        bool fits = n + may_miss[d] <= BYTE_VALUES;
        for (size_t first = 0; first < n; first += fits ? n : PIECE) {
            size_t held = fits ? n : min_size(PIECE, n - first);
            code_digit digit = {.first_category = (uint32_t)(features->first_category[d] + first),
                                .n_states = (uint16_t)held,
                                .radix = (uint16_t)(held + (may_miss[d] || !fits))};
            add_digit(packed, most_codes, digit,
                      (digit_origin){.feature = (uint32_t)d, .first_state = (uint16_t)first});
        }
    }
    return status ? status : plan_runs(packed);
}

void packing_free(packing *packed) {
    free(packed->layout.first_digit);
    free(packed->layout.first_code);
    free(packed->layout.digits);
    free(packed->layout.usual);
    free(packed->origins);
    free(packed->none);
    free(packed->place);
    free(packed->radix);
    free(packed->per_place);
    free(packed->per_radix);
    free(packed->values);
    free(packed->runs);
    free(packed->spans);
    free(packed->terms);
    *packed = (packing){0};
}

/* Each digit times its place. A state that the digit does not hold has the value after its last. */
static void find_terms(const packing *packed, const state_index *restrict states,
                       uint8_t *restrict terms) {
    const uint16_t *restrict none = packed->none, *restrict place = packed->place;
    const size_t n = packed->n_digits;
    if (packed->one_to_one) {
        for (size_t i = 0; i < n; i++) {
            int16_t value = (int16_t)(states[i] & INT16_MAX), last = (int16_t)none[i];
            terms[i] = (uint8_t)((uint16_t)(value < last ? value : last) * place[i]);
        }
        return;
    }
    for (size_t i = 0; i < n; i++) {
        const digit_origin *origin = &packed->origins[i];
        unsigned value = (unsigned)(states[origin->feature] - origin->first_state);
        terms[i] = (uint8_t)((value < none[i] ? value : none[i]) * place[i]);
    }
}

/* The terms of a column sum to less than 256, so the product gathers them in its top byte. */
static inline uint8_t sum_of_run(const uint8_t *terms, digit_run run) {
    uint64_t word = 0;
    memcpy(&word, terms + run.first_digit, sizeof word);
    return (uint8_t)((word & run.mask) * 0x0101010101010101U >> 56);
}

void pack_row(const packing *packed, const state_index *states, uint8_t *restrict codes) {
    if (packed->layout.n_columns == packed->n_digits) {
        find_terms(packed, states, codes);
        return;
    }
    const digit_run *runs = packed->runs;
    const uint8_t *terms = packed->terms;
    find_terms(packed, states, packed->terms);
    for (const digit_span *s = packed->spans; s < packed->spans + packed->n_spans; s++)
        memcpy(codes + s->column, terms + s->first_digit, s->length);
    for (size_t i = 0; i < packed->n_first_runs; i++)
        codes[runs[i].column] = sum_of_run(terms, runs[i]);
    for (size_t i = packed->n_first_runs; i < packed->n_runs; i++)
        codes[runs[i].column] += sum_of_run(terms, runs[i]);
}

/* Gives each digit the code of its column. */
static const uint8_t *spread_codes(const packing *packed, const uint8_t *codes) {
    const size_t n_columns = packed->layout.n_columns;
    if (n_columns == packed->n_digits)
        return codes;
    const uint32_t *first_digit = packed->layout.first_digit;
    uint8_t *restrict spread = packed->terms;
    for (size_t column = 0; column < n_columns; column++)
        for (size_t i = first_digit[column]; i < first_digit[column + 1]; i += RUN)
            memset(spread + i, codes[column], RUN);
    return spread;
}

/* The value of each digit, or STATE_MISSING where it holds no state. */
static void find_values(const packing *packed, const uint8_t *codes, state_index *restrict values) {
    const uint8_t *spread = spread_codes(packed, codes);
    for (size_t i = 0, n = packed->n_digits; i < n; i++) {
        const uint16_t upper = divide(spread[i], packed->per_place[i]);
        const state_index value =
            (state_index)(upper - divide(upper, packed->per_radix[i]) * packed->radix[i]);
        values[i] = (state_index)(value < (state_index)packed->none[i] ? value : STATE_MISSING);
    }
}

void unpack_row(const packing *packed, const uint8_t *codes, state_index *states) {
    find_values(packed, codes, packed->one_to_one ? states : packed->values);
    if (packed->one_to_one)
        return;
    for (size_t d = 0; d < packed->n_features; d++)
        states[d] = STATE_MISSING;
    for (size_t i = 0; i < packed->n_digits; i++)
        if (packed->values[i] != STATE_MISSING)
            states[packed->origins[i].feature] =
                (state_index)(packed->origins[i].first_state + packed->values[i]);
}

void count_codes(const packing *packed, const uint8_t *codes, int64_t *seen) {
    for (size_t column = 0; column < packed->layout.n_columns; column++)
        seen[packed->layout.first_code[column] + codes[column]]++;
}

void choose_usual_codes(packing *packed, const int64_t *seen) {
    code_layout *layout = &packed->layout;
    for (size_t column = 0; column < layout->n_columns; column++) {
        size_t first = layout->first_code[column], usual = first;
        for (size_t code = first; code < layout->first_code[column + 1]; code++)
            usual = seen[code] > seen[usual] ? code : usual;
        layout->usual[column] = (uint8_t)(usual - first);
    }
}
