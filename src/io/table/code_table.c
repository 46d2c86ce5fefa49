#include "io/table/code_table.h"

#include <string.h>

/* At least the largest code, and less than twice that. */
static size_t code_bound(const cell_code *row, size_t n) {
    cell_code bits = 0;
    for (size_t d = 0; d < n; d++)
        bits |= row[d];
    return bits;
}

static mfgmix_status grow(code_table *codes, size_t bound) {
    size_t n_codes = 2;
    while (n_codes <= bound)
        n_codes *= 2;
    /* An odd number of cache lines keeps one feature's codes in different sets. */
    codes->stride = round_up(codes->n_features, 32) + 16;
    mfgmix_status status = MFGMIX_OK;
    uint32_t *counts = allocate(n_codes, codes->stride * sizeof *counts, &status);
    if (status)
        return status;
    if (codes->counts)
        memcpy(counts, codes->counts, codes->n_codes * codes->stride * sizeof *counts);
    free(codes->counts);
    codes->counts = counts;
    codes->n_codes = n_codes;
    return MFGMIX_OK;
}

mfgmix_status count_code_row(code_table *codes, const cell_code *restrict row) {
    const size_t n = codes->n_features, bound = code_bound(row, n);
    mfgmix_status status = bound < codes->n_codes ? MFGMIX_OK : grow(codes, bound);
    if (status)
        return status;
    uint32_t *restrict counts = codes->counts;
    const size_t stride = codes->stride;
    if (bound <= 1) {
        for (size_t d = 0; d < n; d++) {
            counts[d] += row[d] ^ 1U;
            counts[stride + d] += row[d];
        }
        return MFGMIX_OK;
    }
#pragma GCC unroll 8
    for (size_t d = 0; d < n; d++)
        counts[row[d] * stride + d]++;
    return MFGMIX_OK;
}

mfgmix_status begin_code_states(code_table *codes) {
    mfgmix_status status = MFGMIX_OK;
    codes->states = allocate(codes->n_codes, codes->stride * sizeof *codes->states, &status);
    for (size_t i = 0; !status && i < codes->n_codes * codes->stride; i++)
        codes->states[i] = STATE_UNNOTED;
    return status;
}

/* Sets the feature's least code and span, if its states are consecutive codes. */
static bool find_span(code_table *codes, size_t d) {
    bool consecutive = true;
    for (size_t code = 0; consecutive && code < codes->n_codes; code++) {
        state_index state = codes->states[code_place(codes, code, d)];
        if (state == STATE_UNNOTED)
            continue;
        codes->least[d] = codes->span[d] ? codes->least[d] : (cell_code)code;
        consecutive = state == codes->span[d]++ && code == codes->least[d] + (size_t)state;
    }
    return consecutive;
}

mfgmix_status end_code_states(code_table *codes) {
    mfgmix_status status = MFGMIX_OK;
    codes->least = allocate(codes->n_features, sizeof(cell_code), &status);
    codes->span = allocate(codes->n_features, sizeof(cell_code), &status);
    codes->irregular = allocate(codes->n_features, sizeof *codes->irregular, &status);
    for (size_t d = 0; !status && d < codes->n_features; d++) {
        if (find_span(codes, d))
            continue;
        codes->least[d] = 0;
        codes->span[d] = (cell_code)codes->n_codes;
        codes->irregular[codes->n_irregular++] = (uint32_t)d;
    }
    return status;
}

static bool subtract_least(const code_table *codes, const cell_code *restrict row,
                           state_index *restrict states) {
    const cell_code *restrict least = codes->least, *restrict span = codes->span;
    int16_t outside = 0;
    for (size_t d = 0, n = codes->n_features; d < n; d++) {
        states[d] = (state_index)(row[d] - least[d]);
        outside |= (int16_t)(states[d] | (int16_t)(span[d] - 1 - states[d]));
    }
    return outside >= 0;
}

bool states_of_codes(const code_table *codes, const cell_code *restrict row,
                     state_index *restrict states, size_t *missing) {
    if (!subtract_least(codes, row, states))
        return false;
    const state_index *restrict known = codes->states;
    const uint32_t *irregular = codes->irregular;
    size_t absent = 0;
    bool unnoted = false;
#pragma GCC unroll 4
    for (size_t i = 0, stride = codes->stride; i < codes->n_irregular; i++) {
        const size_t d = irregular[i];
        const state_index state = states[d] = known[row[d] * stride + d];
        unnoted |= state == STATE_UNNOTED;
        absent += state < 0;
    }
    *missing += unnoted ? 0 : absent;
    return !unnoted;
}

void code_table_free(code_table *codes) {
    free(codes->counts);
    free(codes->states);
    free(codes->least);
    free(codes->span);
    free(codes->irregular);
    *codes = (code_table){0};
}
