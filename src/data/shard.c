#include "data/shard.h"

#include "base/exact.h"

mfgmix_status shard_create(team ranks, const schema *features, const bool *may_miss,
                           size_t expected_rows, shard *rows) {
    *rows = (shard){.ranks = ranks, .features = features};
    return packing_create(features, may_miss, expected_rows / (size_t)ranks.size, &rows->plan);
}

mfgmix_status shard_append(shard *rows, const state_index *states, row_facts facts) {
    mfgmix_status status = MFGMIX_OK;
    size_t n = rows->n_rows, columns = rows->plan.layout.n_columns;
    if (n >= INT32_MAX)
        return bad_input("one rank would hold more than %d rows; use more ranks", INT32_MAX);
    /* The kernel reads rows longer than a tile in whole tiles, so a spare row follows. */
    rows->codes = reserve(rows->codes, &rows->code_capacity, n + 2, columns, &status);
    rows->facts = reserve(rows->facts, &rows->fact_capacity, n + 1, sizeof facts, &status);
    if (status)
        return status;
    pack_row(&rows->plan, states, rows->codes + n * columns);
    rows->facts[rows->n_rows++] = facts;
    return MFGMIX_OK;
}

/* Collective. Ranks take over each other's blocks, so they must choose alike. */
static mfgmix_status find_usual_codes(shard *rows) {
    enum { ENOUGH_ROWS = 2048 };
    size_t n_codes = table_rows(&rows->plan.layout), stride = rows->total_rows / ENOUGH_ROWS + 1;
    mfgmix_status status = MFGMIX_OK;
    int64_t *seen = allocate(n_codes, sizeof *seen, &status);
    status = agree(rows->ranks, status);
    if (!status) {
        for (size_t n = 0; n < rows->n_rows; n += stride)
            count_codes(&rows->plan, shard_codes(rows, n), seen);
        team_sum_in_place(rows->ranks, seen, n_codes);
        choose_usual_codes(&rows->plan, seen);
    }
    free(seen);
    return status;
}

mfgmix_status shard_seal(shard *rows, mfgmix_status status) {
    status = agree(rows->ranks, status);
    if (status)
        return status;
    rows->total_rows = team_count(rows->ranks, rows->n_rows);
    rows->first_row = team_count_before(rows->ranks, rows->n_rows);
    bool weighted = false;
    for (size_t n = 0; n < rows->n_rows; n++)
        weighted = weighted || rows->facts[n].weight != 1;
    rows->weighted = team_any(rows->ranks, weighted);
    if (rows->total_rows == 0)
        return bad_input("there are no rows to use");
    status = find_usual_codes(rows);
    if (!status)
        status = shard_weighted_sum(rows, NULL, &rows->total_weight);
    if (!status && !(rows->total_weight > 1e-100 && rows->total_weight < 1e100))
        return bad_input("the weights sum to %g; rescale them", rows->total_weight);
    return status;
}

void shard_free(shard *rows) {
    packing_free(&rows->plan);
    free(rows->codes);
    free(rows->facts);
    free_strings(rows->label_name, rows->n_labels);
    *rows = (shard){0};
}

mfgmix_status shard_weighted_sum(const shard *rows, const double *values, double *sum) {
    mfgmix_status status = MFGMIX_OK;
    double *terms = allocate(rows->n_rows, sizeof *terms, &status);
    status = agree(rows->ranks, status);
    for (size_t n = 0; !status && n < rows->n_rows; n++)
        terms[n] = rows->facts[n].weight * (values ? values[n] : 1);
    if (!status)
        *sum = exact_sum(rows->ranks, terms, rows->n_rows);
    free(terms);
    return status;
}
