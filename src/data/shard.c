#include "data/shard.h"

#include <assert.h>
#include <string.h>

#include "base/exact.h"
#include "data/packed_rows.h"

/* Enough to tell which codes are the common ones. */
enum { SAMPLED_ROWS = 2048 };

mfgmix_status shard_create(communicator ranks, const schema *features, const bool *may_miss,
                           size_t expected_rows, shard *rows) {
    *rows = (shard){.ranks = ranks, .features = features};
    mfgmix_status status = MFGMIX_OK;
    rows->may_miss = allocate(features->n_features, sizeof *may_miss, &status);
    if (status)
        return status;
    memcpy(rows->may_miss, may_miss, features->n_features * sizeof *may_miss);
    return packed_rows_create(features, may_miss, expected_rows / (size_t)ranks.size,
                              &rows->packed);
}

mfgmix_status shard_append(shard *rows, const state_index *states, row_facts facts) {
    mfgmix_status status = MFGMIX_OK;
    if (rows->n_rows >= INT32_MAX)
        return bad_input("one rank would hold more than %d rows; use more ranks", INT32_MAX);
    rows->facts = reserve(rows->facts, &rows->capacity, rows->n_rows + 1, sizeof facts, &status);
    if (!status)
        status = packed_rows_append(rows->packed, rows->n_rows, states);
    if (!status)
        rows->facts[rows->n_rows++] = facts;
    return status;
}

mfgmix_status shard_finish(shard *rows, mfgmix_status status) {
    status = agree(rows->ranks, status);
    if (status)
        return status;
    rows->total_rows = comm_count(rows->ranks, rows->n_rows);
    rows->first_row = comm_count_before(rows->ranks, rows->n_rows);
    bool weighted = false;
    for (size_t n = 0; n < rows->n_rows; n++)
        weighted = weighted || rows->facts[n].weight != 1;
    rows->weighted = comm_any(rows->ranks, weighted);
    if (rows->total_rows == 0)
        return bad_input("there are no rows to use");
    status = packed_rows_finish(rows->ranks, rows->packed, rows->n_rows,
                                rows->total_rows / SAMPLED_ROWS + 1);
    if (!status)
        status = shard_weighted_sum(rows, NULL, &rows->total_weight);
    if (!status && !(rows->total_weight > 1e-100 && rows->total_weight < 1e100))
        return bad_input("the weights sum to %g; rescale them", rows->total_weight);
    return status;
}

void shard_free(shard *rows) {
    packed_rows_free(rows->packed);
    free(rows->may_miss);
    free(rows->facts);
    free(rows->terms);
    side_free(&rows->side, rows->n_rows);
    free_strings(rows->label_name, rows->n_labels);
    *rows = (shard){0};
}

void shard_states(const shard *rows, size_t n, state_index *states) {
    assert(n < rows->n_rows);
    unpack_row(&rows->packed->packing, packed_row(rows->packed, n), states);
}

keyed_row *shard_keys(const shard *rows, mfgmix_status *status) {
    keyed_row *keyed = allocate(rows->n_rows, sizeof *keyed, status);
    if (!*status)
        *status = packed_rows_keys(rows->packed, rows->n_rows, keyed);
    size_t n_slopes = rows->features->covariates.n_slopes;
    for (size_t n = 0; !*status && n_slopes && n < rows->n_rows; n++)
        for (size_t word = 0; word < 2; word++)
            keyed[n].key[word] = hash_bytes(keyed[n].key[word], rows->terms + n * n_slopes,
                                            n_slopes * sizeof(double));
    return keyed;
}

mfgmix_status shard_mark_categories(const shard *rows, int64_t *seen) {
    return packed_rows_mark_categories(rows->packed, rows->n_rows, rows->facts, seen);
}

size_t shard_row_bytes(const shard *rows) {
    return rows->packed->packing.layout.n_columns;
}

size_t shard_table_size(const shard *rows) {
    return 2 * table_rows(&rows->packed->packing.layout);
}

mfgmix_status shard_fingerprint(const shard *rows, uint64_t *fingerprint) {
    mfgmix_status status = MFGMIX_OK;
    keyed_row *entries = shard_keys(rows, &status);
    uint64_t sum = 0;
    for (size_t n = 0; !status && n < rows->n_rows; n++) {
        const row_facts *facts = &rows->facts[n];
        uint64_t place = scramble((uint64_t)facts->source_row) + (uint32_t)facts->label;
        sum += hash_real(entries[n].key[0] + scramble(place), facts->weight);
    }
    free(entries);
    MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, rows->ranks.comm);
    *fingerprint = scramble(sum) ^ schema_fingerprint(rows->features);
    return agree(rows->ranks, status);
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
