#include "inference/moments.h"

#include <string.h>

static size_t count_sums(const moments *m) {
    return m->n_codes * (m->n_codes * m->pair_lanes + m->single_lanes) + m->total_lanes;
}

mfgmix_status moments_create(const schema *features, size_t pair_lanes, size_t n_terms,
                             size_t term_lanes, size_t total_lanes, moments *m) {
    size_t single_lanes = n_terms * term_lanes;
    *m = (moments){.features = features,
                   .n_codes = features->n_categories + 1,
                   .pair_lanes = round_up(pair_lanes, 2),
                   .term_lanes = term_lanes,
                   .single_lanes = single_lanes,
                   .total_lanes = total_lanes};
    mfgmix_status status = MFGMIX_OK;
    m->usual = allocate(features->n_features, sizeof *m->usual, &status);
    m->listed = allocate(features->n_features + 1, sizeof *m->listed, &status);
    m->row = allocate(m->pair_lanes + single_lanes, sizeof *m->row, &status);
    m->pair = allocate_vectors(count_sums(m), sizeof *m->pair, &status);
    if (!status) {
        m->single = pair_sums(m, m->n_codes, 0);
        m->total = m->single + m->n_codes * single_lanes;
    }
    return status;
}

void moments_free(moments *m) {
    free(m->usual);
    free(m->listed);
    free(m->row);
    free(m->pair);
    *m = (moments){0};
}

void moments_clear(moments *m) {
    memset(m->pair, 0, count_sums(m) * sizeof *m->pair);
}

void moments_add(moments *m, const state_index *states, const row_terms *terms) {
    const schema *features = m->features;
    const size_t pair_lanes = m->pair_lanes, term_lanes = m->term_lanes;
    size_t count = 1, *listed = m->listed;
    for (size_t d = 0; d < features->n_features; d++) {
        state_index state = states[d] == STATE_MISSING ? m->usual[d] : states[d];
        listed[count] = 1 + features->first_category[d] + (size_t)state;
        count += states[d] != m->usual[d] && states_of(features, d);
    }
    for (size_t i = 0; i < count; i++) {
        int64_t *sums = pair_sums(m, listed[i], 0);
        for (size_t j = i; j < count; j++)
            add_lanes(pair_lanes, m->row, sums + listed[j] * pair_lanes);
        for (size_t t = 0; t < terms->count; t++)
            add_lanes(term_lanes, m->row + pair_lanes + t * term_lanes,
                      m->single + listed[i] * m->single_lanes + terms->term[t] * term_lanes);
    }
}

/* In [code][lane]: a row has the usual category unless it has another code of that feature. */
static void recover_usual(const moments *m, size_t lanes, int64_t *sums) {
    const schema *features = m->features;
    for (size_t d = 0; d < features->n_features; d++) {
        int64_t *first = sums + (1 + features->first_category[d]) * lanes;
        size_t n_states = states_of(features, d);
        for (size_t lane = 0; n_states && lane < lanes; lane++) {
            int64_t rest = sums[lane];
            for (size_t state = 0; state < n_states; state++)
                rest -= first[state * lanes + lane];
            first[(size_t)m->usual[d] * lanes + lane] = rest;
        }
    }
}

void moments_finish(communicator ranks, moments *m) {
    comm_sum_in_place(ranks, m->pair, count_sums(m));
    for (size_t i = 0; i < m->n_codes; i++)
        for (size_t j = 0; j < i; j++)
            memcpy(pair_sums(m, i, j), pair_sums(m, j, i), m->pair_lanes * sizeof *m->pair);
    for (size_t i = 0; i < m->n_codes; i++)
        recover_usual(m, m->pair_lanes, pair_sums(m, i, 0));
    recover_usual(m, m->n_codes * m->pair_lanes, m->pair);
    recover_usual(m, m->single_lanes, m->single);
}
