#include "data/shard.h"

#include <assert.h>
#include <string.h>

#include "base/exact.h"
#include "data/packed_rows.h"
#include "data/sparse_rows.h"

/* Enough to tell which codes are the common ones. */
enum { SAMPLED_ROWS = 2048 };

/* The sparse storage is for rows of at least this many features, of which at most one in
   CELLS_PER_ENTRY is not 0. */
enum { FEWEST_SPARSE_FEATURES = 1024, CELLS_PER_ENTRY = 20 };

static bool is_sparse_enough(const shard *rows, size_t n_entries, size_t n_rows) {
    return n_entries <= product(n_rows, rows->features->n_features) / CELLS_PER_ENTRY;
}

static mfgmix_status create_storage(shard *rows, bool sparse) {
    return sparse ? sparse_rows_create(rows->features, rows->may_miss, &rows->sparse)
                  : packed_rows_create(rows->features, rows->may_miss, rows->expected_rows,
                                       &rows->packed);
}

static mfgmix_status create_empty(shard *rows, const bool *may_miss, bool sparse) {
    size_t n = rows->features->n_features;
    mfgmix_status status = MFGMIX_OK;
    rows->may_miss = allocate(n, sizeof *may_miss, &status);
    rows->states = allocate(n, sizeof *rows->states, &status);
    rows->entries = allocate(n, sizeof *rows->entries, &status);
    if (!status && may_miss)
        memcpy(rows->may_miss, may_miss, n * sizeof *may_miss);
    return status ? status : create_storage(rows, sparse);
}

mfgmix_status shard_create(communicator ranks, const schema *features, const bool *may_miss,
                           size_t expected_rows, shard *rows) {
    bool counts = traits_of(features)->pools_counts;
    bool open = features->n_features >= FEWEST_SPARSE_FEATURES;
    *rows = (shard){.ranks = ranks,
                    .features = features,
                    .expected_rows = expected_rows / (size_t)ranks.size,
                    .settled = counts || !open};
    return create_empty(rows, may_miss, counts || open);
}

mfgmix_status shard_create_like(communicator ranks, const shard *original, shard *rows) {
    *rows = (shard){.ranks = ranks,
                    .features = original->features,
                    .expected_rows = original->expected_rows,
                    .settled = true,
                    .by_person = original->by_person,
                    .weight_kind = original->weight_kind};
    return create_empty(rows, original->may_miss, original->sparse != NULL);
}

size_t list_states(const schema *features, const state_index *states, row_entry *entries) {
    enum { RUN = sizeof(uint64_t) / sizeof *states };
    size_t count = 0;
    for (size_t first = 0, n = features->n_features; first < n; first += RUN) {
        uint64_t any = 1;
        if (first + RUN <= n)
            memcpy(&any, states + first, sizeof any);
        for (size_t d = first; any && d < min_size(first + RUN, n); d++) {
            entries[count] = (row_entry){(uint32_t)d, states[d]};
            count += states[d] < 0 ? states_of(features, d) > 0 : states[d] > 0;
        }
    }
    return count;
}

/* Moves the rows to the other storage. */
static mfgmix_status change_storage(shard *rows) {
    bool to_sparse = !rows->sparse;
    mfgmix_status status = create_storage(rows, to_sparse);
    for (size_t n = 0; !status && n < rows->n_rows; n++) {
        if (to_sparse) {
            unpack_row(&rows->packed->packing, packed_row(rows->packed, n), rows->states);
            size_t count = list_states(rows->features, rows->states, rows->entries);
            status = sparse_rows_append(rows->sparse, n, rows->entries, count);
        } else {
            sparse_rows_states(rows->sparse, n, rows->states);
            status = packed_rows_append(rows->packed, n, rows->states);
        }
    }
    if (to_sparse == !status) {
        packed_rows_free(rows->packed);
        rows->packed = NULL;
    } else {
        sparse_rows_free(rows->sparse);
        rows->sparse = NULL;
    }
    return status;
}

/* Records the row whose cells have just been stored, with the outcome `status`. */
static mfgmix_status add_facts(shard *rows, row_facts facts, mfgmix_status status) {
    if (!status && rows->n_rows >= INT32_MAX)
        return bad_input("one rank would hold more than %d rows; use more ranks", INT32_MAX);
    rows->facts = reserve(rows->facts, &rows->capacity, rows->n_rows + 1, sizeof facts, &status);
    if (status)
        return status;
    rows->facts[rows->n_rows++] = facts;
    /* Until all ranks choose, a storage that plainly does not suit the rows so far is left, so that
       neither takes far more memory than the other would. */
    bool unsuited = rows->sparse ? !is_sparse_enough(rows, rows->n_entries / 2, rows->n_rows)
                                 : is_sparse_enough(rows, rows->n_entries * 2, rows->n_rows);
    return unsuited && !rows->settled && rows->n_entries > 1 << 16 ? change_storage(rows)
                                                                   : MFGMIX_OK;
}

static mfgmix_status append_packed(shard *rows, const state_index *states, row_facts facts) {
    const schema *features = rows->features;
    uint32_t listed = 0, missing = 0;
    for (size_t d = 0; !rows->settled && d < features->n_features; d++) {
        listed += states[d] > 0;
        missing += states[d] < 0;
    }
    rows->n_entries += missing ? list_states(features, states, rows->entries) : listed;
    return add_facts(rows, facts, packed_rows_append(rows->packed, rows->n_rows, states));
}

mfgmix_status shard_append_entries(shard *rows, const row_entry *entries, size_t count,
                                   row_facts facts) {
    if (rows->packed) {
        unlisted_states(rows->features, rows->states);
        for (size_t i = 0; i < count; i++)
            if (entries[i].value)
                rows->states[entries[i].feature] = (state_index)entries[i].value;
        return append_packed(rows, rows->states, facts);
    }
    mfgmix_status status = sparse_rows_append(rows->sparse, rows->n_rows, entries, count);
    if (!status)
        rows->n_entries = rows->sparse->start[rows->n_rows + 1];
    return add_facts(rows, facts, status);
}

mfgmix_status shard_append(shard *rows, const state_index *states, row_facts facts) {
    assert(!traits_of(rows->features)->pools_counts);
    if (rows->packed)
        return append_packed(rows, states, facts);
    size_t count = list_states(rows->features, states, rows->entries);
    return shard_append_entries(rows, rows->entries, count, facts);
}

mfgmix_status shard_reserve_numbers(shard *rows, size_t n_numeric, size_t n_rows) {
    mfgmix_status status = MFGMIX_OK;
    if (n_numeric)
        rows->numbers =
            reserve(rows->numbers, &rows->numbers_capacity,
                    n_rows * n_numeric + CACHE_LINE / sizeof(double), sizeof(double), &status);
    return status;
}

mfgmix_status shard_append_numbers(shard *rows, const void *numbers) {
    const size_t count = rows->features->numeric.count;
    mfgmix_status status = shard_reserve_numbers(rows, count, rows->n_rows);
    if (!status && count)
        memcpy(rows->numbers + (rows->n_rows - 1) * count, numbers, count * sizeof(double));
    return status;
}

/* Collective. */
static mfgmix_status settle_storage(shard *rows, bool sparse) {
    rows->settled = true;
    mfgmix_status status =
        agree(rows->ranks, sparse == (rows->sparse != NULL) ? MFGMIX_OK : change_storage(rows));
    if (!status && sparse)
        rows->total_entries = comm_count(rows->ranks, rows->sparse->start[rows->n_rows]);
    if (status || sparse)
        return status;
    return packed_rows_finish(rows->ranks, rows->packed, rows->n_rows,
                              rows->total_rows / SAMPLED_ROWS + 1);
}

/* An exported row is its facts, its terms, its numbers, and then either its codes, or its length,
   slots and counts. */
static size_t put(void *bytes, size_t at, const void *from, size_t size) {
    if (bytes && size)
        memcpy((char *)bytes + at, from, size);
    return at + size;
}

static const char *take(const char *bytes, void *to, size_t size) {
    memcpy(to, bytes, size);
    return bytes + size;
}

size_t shard_export_row(const shard *rows, size_t n, void *bytes) {
    size_t n_columns = rows->features->covariates.n_columns;
    size_t at = put(bytes, 0, &rows->facts[n], sizeof *rows->facts);
    if (n_columns)
        at = put(bytes, at, rows->terms + n * n_columns, n_columns * sizeof *rows->terms);
    at = put(bytes, at, any_numbers(rows, n), rows->features->numeric.count * sizeof(double));
    if (rows->packed)
        return put(bytes, at, packed_row(rows->packed, n), shard_row_bytes(rows));
    sparse_row row = sparse_row_at(rows->sparse, n);
    at = put(bytes, at, &row.length, sizeof row.length);
    at = put(bytes, at, row.slots, row.length * sizeof *row.slots);
    return row.counts ? put(bytes, at, row.counts, row.length * sizeof *row.counts) : at;
}

static const char *import_cells(shard *rows, const char *bytes, mfgmix_status *status) {
    size_t n = rows->n_rows, length = 0;
    if (rows->packed) {
        uint8_t *codes = packed_rows_extend(rows->packed, n, status);
        return codes ? take(bytes, codes, shard_row_bytes(rows)) : bytes;
    }
    sparse_rows *to = rows->sparse;
    bytes = take(bytes, &length, sizeof length);
    *status = sparse_rows_extend(to, n, length);
    if (*status)
        return bytes;
    bytes = take(bytes, to->slots + to->start[n], length * sizeof *to->slots);
    return to->counts ? take(bytes, to->counts + to->start[n], length * sizeof *to->counts) : bytes;
}

mfgmix_status shard_import_rows(shard *rows, const void *bytes, size_t size) {
    size_t n_columns = rows->features->covariates.n_columns,
           term_bytes = n_columns * sizeof(double);
    mfgmix_status status = MFGMIX_OK;
    for (const char *at = bytes; !status && (size_t)(at - (const char *)bytes) < size;) {
        row_facts facts;
        at = take(at, &facts, sizeof facts);
        if (n_columns)
            rows->terms =
                reserve(rows->terms, &rows->terms_capacity, rows->n_rows + 1, term_bytes, &status);
        if (!status && n_columns)
            at = take(at, rows->terms + rows->n_rows * n_columns, term_bytes);
        const char *numbers = at;
        if (!status)
            at = import_cells(rows, at + rows->features->numeric.count * sizeof(double), &status);
        status = add_facts(rows, facts, status);
        if (!status)
            status = shard_append_numbers(rows, numbers);
    }
    return status;
}

/* Collective. */
static mfgmix_status weigh_answered_rows(shard *rows) {
    mfgmix_status status = MFGMIX_OK;
    double *weight = allocate(rows->n_rows, sizeof *weight, &status);
    status = agree(rows->ranks, status);
    if (!status) {
        shard_row_weights(rows, weight);
        rows->row_weight = exact_sum(rows->ranks, weight, rows->n_rows);
    }
    free(weight);
    return status;
}

void shard_row_weights(const shard *rows, double *weight) {
    for (size_t n = 0, first = 0; n < rows->n_rows; n++) {
        first = rows->facts[n].follows ? first : n;
        weight[n] = rows->facts[n].is_blank ? 0 : rows->facts[first].weight;
    }
}

mfgmix_status shard_take_totals(shard *rows) {
    bool weighted = false;
    size_t empty = 0, counted = 0;
    for (size_t n = 0; n < rows->n_rows; n++) {
        const bool counts = !rows->facts[n].is_empty && !rows->facts[n].follows;
        weighted = weighted || (counts && rows->facts[n].weight != 1);
        empty += rows->facts[n].is_empty;
        counted += counts;
    }
    rows->weighted = comm_any(rows->ranks, weighted);
    rows->empty_rows = comm_count(rows->ranks, empty);
    rows->total_weight = (double)comm_count(rows->ranks, counted);
    mfgmix_status status =
        rows->weighted ? shard_weighted_sum(rows, NULL, &rows->total_weight) : MFGMIX_OK;
    if (!status && rows->weighted && !(rows->total_weight > 1e-100 && rows->total_weight < 1e100))
        return bad_input("the weights sum to %g; rescale them", rows->total_weight);
    rows->row_weight = rows->total_weight;
    return status || !rows->by_person ? status : weigh_answered_rows(rows);
}

mfgmix_status shard_finish(shard *rows, mfgmix_status status) {
    status = agree(rows->ranks, status);
    if (status)
        return status;
    rows->total_rows = comm_count(rows->ranks, rows->n_rows);
    rows->first_row = comm_count_before(rows->ranks, rows->n_rows);
    if (rows->total_rows == 0)
        return bad_input("there are no rows to use");
    bool sparse = rows->sparse != NULL;
    if (!rows->settled)
        sparse = is_sparse_enough(rows, comm_count(rows->ranks, rows->n_entries), rows->total_rows);
    status = settle_storage(rows, sparse);
    return status ? status : shard_take_totals(rows);
}

void shard_free(shard *rows) {
    packed_rows_free(rows->packed);
    sparse_rows_free(rows->sparse);
    free(rows->states);
    free(rows->entries);
    free(rows->may_miss);
    free(rows->facts);
    free(rows->numbers);
    free(rows->terms);
    free(rows->totals);
    sampling_free(&rows->sampling);
    side_free(&rows->side, rows->n_rows);
    free_strings(rows->label_name, rows->n_labels);
    *rows = (shard){0};
}

void shard_states(const shard *rows, size_t n, state_index *states) {
    assert(n < rows->n_rows);
    if (rows->sparse)
        sparse_rows_states(rows->sparse, n, states);
    else
        unpack_row(&rows->packed->packing, packed_row(rows->packed, n), states);
}

size_t shard_entries(const shard *rows, size_t n, row_entry *entries) {
    assert(n < rows->n_rows);
    if (rows->sparse)
        return sparse_rows_entries(rows->sparse, n, entries);
    shard_states(rows, n, rows->states);
    return list_states(rows->features, rows->states, entries);
}

int64_t shard_row_total(const shard *rows, size_t n) {
    if (rows->totals)
        return rows->totals[n];
    bool counts = traits_of(rows->features)->pools_counts;
    if (!counts && rows->sparse && rows->sparse->slot_is_feature)
        return (int64_t)sparse_row_at(rows->sparse, n).length;
    int64_t total = 0;
    for (size_t i = 0, count = shard_entries(rows, n, rows->entries); i < count; i++)
        total += counts ? rows->entries[i].value : rows->entries[i].value > 0;
    return total;
}

/* Both zeros are one value, and so is every NaN. */
static void add_numbers_to_key(const double *numbers, size_t count, uint64_t *key) {
    uint64_t first = key[0], second = ~key[1];
    for (size_t j = 0; j < count; j++) {
        const double value = isnan(numbers[j]) ? INFINITY : numbers[j] + 0.0;
        uint64_t bits = 0;
        memcpy(&bits, &value, sizeof bits);
        first = scramble(first + bits + 1);
        second = scramble(second ^ bits);
    }
    key[0] = first;
    key[1] = second;
}

keyed_row *shard_answer_keys(const shard *rows, mfgmix_status *status) {
    keyed_row *keyed = allocate(rows->n_rows, sizeof *keyed, status);
    if (!*status)
        *status = rows->sparse ? sparse_rows_keys(rows->sparse, rows->n_rows, keyed)
                               : packed_rows_keys(rows->packed, rows->n_rows, keyed);
    return keyed;
}

static keyed_row *row_keys(const shard *rows, mfgmix_status *status) {
    keyed_row *keyed = shard_answer_keys(rows, status);
    size_t n_columns = rows->features->covariates.n_columns;
    for (size_t n = 0; !*status && n_columns && n < rows->n_rows; n++)
        for (size_t word = 0; word < 2; word++)
            keyed[n].key[word] = hash_bytes(keyed[n].key[word], rows->terms + n * n_columns,
                                            n_columns * sizeof(double));
    for (size_t n = 0; !*status && rows->numbers && n < rows->n_rows; n++)
        add_numbers_to_key(shard_numbers(rows, n), rows->features->numeric.count, keyed[n].key);
    return keyed;
}

/* Without covariates, a blank row says no more than a missed wave. */
keyed_row *shard_keys(const shard *rows, mfgmix_status *status) {
    keyed_row *keyed = row_keys(rows, status);
    for (size_t n = 0, first = 0; !*status && rows->by_person && n < rows->n_rows; n++) {
        const row_facts *facts = &rows->facts[n];
        first = facts->follows ? first : n;
        for (size_t word = 0; word < 2; word++) {
            const uint64_t own = scramble(keyed[n].key[word] + scramble((uint64_t)facts->wave + 1));
            keyed[n].key[word] = 0;
            keyed[first].key[word] += facts->is_blank && !rows->terms ? 0 : own;
        }
    }
    return keyed;
}

mfgmix_status shard_mark_categories(const shard *rows, int64_t *seen) {
    return rows->sparse
               ? sparse_rows_mark_categories(rows->sparse, rows->n_rows, rows->facts, seen)
               : packed_rows_mark_categories(rows->packed, rows->n_rows, rows->facts, seen);
}

size_t shard_row_entries(const shard *rows) {
    return rows->sparse ? rows->total_entries / rows->total_rows : rows->features->n_features / 2;
}

/* A packed row loads once for each code. An entry of a sparse row counts as several loads, since
   its table is not in the cache, and so does the arithmetic on a number. */
double shard_row_loads(const shard *rows) {
    const double bits_per_code = 6, loads_per_entry = 3, loads_per_number = 2;
    double loads = loads_per_number * (double)rows->features->numeric.count;
    if (rows->sparse)
        return loads + loads_per_entry * (double)rows->total_entries / (double)rows->total_rows;
    for (size_t d = 0; d < rows->features->n_features; d++)
        loads += log2((double)states_of(rows->features, d) + 1) / bits_per_code;
    return loads;
}

size_t shard_row_bytes(const shard *rows) {
    if (rows->packed)
        return rows->packed->packing.layout.n_columns;
    size_t entry_bytes = (rows->sparse->counts ? 2 : 1) * sizeof(uint32_t);
    return sizeof(size_t) + rows->total_entries / max_size(rows->total_rows, 1) * entry_bytes;
}

size_t shard_table_size(const shard *rows) {
    return 2 * (rows->sparse ? rows->sparse->n_slots : table_rows(&rows->packed->packing.layout));
}

uint64_t shard_digest(const shard *rows, const keyed_row *keyed) {
    uint64_t sum = 0;
    for (size_t n = 0; n < rows->n_rows; n++) {
        const row_facts *facts = &rows->facts[n];
        uint64_t place = scramble((uint64_t)facts->source_row) + (uint32_t)facts->label;
        sum += hash_real(keyed[n].key[0] + scramble(place), facts->weight);
    }
    return sum;
}

uint64_t fingerprint_from_digest(const shard *rows, uint64_t digest) {
    comm_reduce(rows->ranks, &digest, 1, MPI_UINT64_T, MPI_SUM);
    return scramble(digest) ^ schema_fingerprint(rows->features);
}

mfgmix_status shard_fingerprint(const shard *rows, uint64_t *fingerprint) {
    mfgmix_status status = MFGMIX_OK;
    keyed_row *keyed = shard_keys(rows, &status);
    status = agree(rows->ranks, status);
    if (!status)
        *fingerprint = fingerprint_from_digest(rows, shard_digest(rows, keyed));
    free(keyed);
    return status;
}

mfgmix_status shard_weighted_sum(const shard *rows, const double *values, double *sum) {
    if (values && !rows->weighted && !rows->empty_rows && !rows->by_person) {
        *sum = exact_sum(rows->ranks, values, rows->n_rows);
        return MFGMIX_OK;
    }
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
