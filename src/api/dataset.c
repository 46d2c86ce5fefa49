/* A data set from the caller's dense or sparse rows. */
#include <math.h>
#include <string.h>

#include "api/call.h"
#include "data/joins.h"
#include "data/weights.h"

/* Dense rows have `states`, and sparse ones `row_start`. */
typedef struct {
    size_t n_rows, n_features;
    const size_t *n_states; /* NULL for counts */
    const int16_t *states;
    const int64_t *row_start;
    const int32_t *features, *values;
    const double *weights;
    size_t n_continuous, n_counts;
    const double *numbers;
} given_rows;

static mfgmix_status check_cell(const schema *features, size_t n, size_t d, int value,
                                bool *may_miss) {
    if (traits_of(features)->pools_counts)
        return value < 0 ? bad_input("row %zu, feature %zu: the count %d is negative", n, d, value)
                         : MFGMIX_OK;
    if (value < MFGMIX_MISSING || value >= (int)states_of(features, d))
        return bad_input(
            "row %zu, feature %zu: the state %d is not from 0 to %d, nor MFGMIX_MISSING", n, d,
            value, (int)states_of(features, d) - 1);
    may_miss[d] |= value == MFGMIX_MISSING;
    return MFGMIX_OK;
}

/* Row n in rising order of feature. `entries` has room for every feature. */
static mfgmix_status sorted_entries(const given_rows *in, size_t n, row_entry *entries,
                                    size_t *count) {
    if (!in->row_start)
        return null_argument("mfgmix_dataset_create_csr");
    int64_t first = in->row_start[n], end = in->row_start[n + 1];
    *count = 0;
    if (first < 0 || end < first || (uint64_t)(end - first) > in->n_features)
        return bad_input(
            "row %zu: row_start runs from %lld to %lld, and a row has 0 to %zu entries", n,
            (long long)first, (long long)end, in->n_features);
    if (end > first && !in->features)
        return null_argument("mfgmix_dataset_create_csr");
    bool rising = true;
    for (int64_t at = first; at < end; at++) {
        int32_t d = in->features[at];
        if (d < 0 || (size_t)d >= in->n_features)
            return bad_input("row %zu: the feature %d is not from 0 to %zu", n, d,
                             in->n_features - 1);
        rising = rising && (at == first || d > in->features[at - 1]);
        entries[(*count)++] = (row_entry){(uint32_t)d, in->values ? in->values[at] : 1};
    }
    if (!rising)
        qsort(entries, *count, sizeof *entries, compare_entry_features);
    for (size_t i = 1; !rising && i < *count; i++)
        if (entries[i].feature == entries[i - 1].feature)
            return bad_input("row %zu lists the feature %u twice", n, entries[i].feature);
    return MFGMIX_OK;
}

static mfgmix_status check_row(const schema *features, const given_rows *in, size_t n,
                               row_entry *entries, bool *may_miss) {
    if (in->weights && !(in->weights[n] >= 0 && isfinite(in->weights[n])))
        return bad_input("row %zu has the weight %g; weights must be finite and 0 or more", n,
                         in->weights[n]);
    const numeric_features *numeric = &features->numeric;
    for (size_t j = 0; in->numbers && j < numeric->count; j++)
        if (check_numeric_value(numeric_kind_of(numeric, j), in->numbers[n * numeric->count + j]))
            return bad_input("row %zu, numeric feature %zu: %s", n, j, failure_message());
    size_t count = in->n_features;
    mfgmix_status status = in->states ? MFGMIX_OK : sorted_entries(in, n, entries, &count);
    for (size_t i = 0; !status && i < count; i++)
        status = in->states
                     ? check_cell(features, n, i, in->states[n * count + i], may_miss)
                     : check_cell(features, n, entries[i].feature, entries[i].value, may_miss);
    return status;
}

static mfgmix_status append_row(const given_rows *in, size_t n, row_entry *entries, shard *rows) {
    row_facts facts = {.weight = in->weights ? in->weights[n] : 1,
                       .source_row = (int64_t)n,
                       .label = LABEL_MISSING};
    if (in->states) {
        const size_t width = rows->features->numeric.count;
        mfgmix_status status = shard_append(rows, in->states + n * in->n_features, facts);
        return status || !width ? status : shard_append_numbers(rows, in->numbers + n * width);
    }
    size_t count = 0, kept = 0;
    mfgmix_status status = sorted_entries(in, n, entries, &count);
    for (size_t i = 0; i < count; i++)
        if (states_of(rows->features, entries[i].feature))
            entries[kept++] = entries[i];
    return status ? status : shard_append_entries(rows, entries, kept, facts);
}

static mfgmix_status fill(communicator ranks, const given_rows *in, mfgmix_dataset *data) {
    const schema *features = &data->features;
    size_t total = comm_count(ranks, in->n_rows);
    mfgmix_status status = MFGMIX_OK;
    bool *may_miss = allocate(features->n_features, sizeof *may_miss, &status);
    row_entry *entries = allocate(features->n_features, sizeof *entries, &status);
    for (size_t d = 0; !status && d < features->n_features; d++)
        may_miss[d] = states_of(features, d) == 0;
    for (size_t n = 0; !status && n < in->n_rows; n++)
        status = check_row(features, in, n, entries, may_miss);
    if (status)
        set_failure_message("rank %d: %s", ranks.rank, failure_message());
    status = agree(ranks, status);
    if (!status) {
        comm_any_in_place(ranks, may_miss, features->n_features);
        status = shard_create(ranks, features, may_miss, total, &data->rows);
    }
    for (size_t n = 0; !status && n < in->n_rows; n++)
        status = append_row(in, n, entries, &data->rows);
    free(may_miss);
    free(entries);
    data->rows.ranks = ranks;
    data->rows.weight_kind = WEIGHTS_FREQUENCY;
    status = shard_finish(&data->rows, status);
    return status ? status : set_aside_empty_rows(&data->rows);
}

/* `complete` says whether this rank gave every argument that is required. */
static mfgmix_status create(const char *function, MPI_Comm comm, const given_rows *in,
                            bool complete, mfgmix_dataset **dataset) {
    if (dataset)
        *dataset = NULL;
    MPI_Comm own = MPI_COMM_NULL;
    mfgmix_status status = duplicate_communicator(function, comm, &own);
    if (status)
        return status;
    communicator ranks = communicator_of(own);
    api_call call;
    call_begin(&call, NULL);
    status = dataset && complete ? MFGMIX_OK : null_argument(function);
    mfgmix_dataset *data = allocate(1, sizeof *data, &status);
    if (!status)
        status = numbered_schema(in->n_features, in->n_states, in->n_continuous, in->n_counts,
                                 &data->features);
    status = agree(ranks, status);
    if (!status && !comm_alike(ranks, schema_fingerprint(&data->features)))
        status = bad_input("n_features or n_states differs between ranks");
    if (!status)
        status = fill(ranks, in, data);
    if (data)
        data->comm = own;
    else
        MPI_Comm_free(&own);
    status = call_end(&call, status);
    if (status)
        mfgmix_dataset_free(data);
    else if (dataset)
        *dataset = data;
    return status;
}

mfgmix_status mfgmix_dataset_create(MPI_Comm comm, size_t n_rows, size_t n_features,
                                    const size_t *n_states, const int16_t *states,
                                    const double *weights, mfgmix_dataset **dataset) {
    given_rows in = {n_rows, n_features, n_states, states, .weights = weights};
    return create(__func__, comm, &in, n_states && (states || !n_rows), dataset);
}

mfgmix_status mfgmix_dataset_create_mixed(MPI_Comm comm, size_t n_rows, size_t n_features,
                                          const size_t *n_states, const int16_t *states,
                                          size_t n_continuous, size_t n_counts,
                                          const double *numbers, const double *weights,
                                          mfgmix_dataset **dataset) {
    const size_t no_states = 0;
    const int16_t no_cells = 0;
    given_rows in = {n_rows,
                     n_features,
                     n_features ? n_states : &no_states,
                     n_features ? states : &no_cells,
                     .weights = weights,
                     n_continuous,
                     n_counts,
                     numbers};
    const bool has_numbers = numbers || n_continuous + n_counts == 0;
    return create(__func__, comm, &in, in.n_states && ((in.states && has_numbers) || !n_rows),
                  dataset);
}

mfgmix_status mfgmix_dataset_create_csr(MPI_Comm comm, size_t n_rows, size_t n_features,
                                        const size_t *n_states, const int64_t *row_start,
                                        const int32_t *features, const int32_t *values,
                                        const double *weights, mfgmix_dataset **dataset) {
    given_rows in = {n_rows,    n_features, n_states, NULL,
                     row_start, features,   values,   .weights = weights};
    return create(__func__, comm, &in, row_start || !n_rows, dataset);
}

mfgmix_status mfgmix_dataset_join(mfgmix_dataset *dataset, const char *sets) {
    mfgmix_status status = dataset ? check_mpi(__func__) : null_argument(__func__);
    if (status)
        return status;
    api_call call;
    call_begin(&call, NULL);
    const communicator ranks = dataset->rows.ranks;
    status = !sets                     ? null_argument(__func__)
             : dataset->features.roles ? bad_input("the data set has been joined already")
                                       : MFGMIX_OK;
    status = agree(ranks, status);
    if (!status && !comm_alike(ranks, hash_bytes(0, sets, strlen(sets))))
        status = bad_input("the sets differ between ranks");
    if (!status)
        status = join_listed(sets, &dataset->features, &dataset->rows);
    return call_end(&call, status);
}

mfgmix_status mfgmix_dataset_set_shape(mfgmix_dataset *dataset, size_t height, size_t width) {
    if (!dataset)
        return null_argument(__func__);
    if (product(height, width) != dataset->features.n_features)
        return bad_input("the shape %zux%zu does not match the %zu features", height, width,
                         dataset->features.n_features);
    if (!is_product_of_categories(&dataset->features))
        return bad_input("an image has neither numeric nor joined features");
    dataset->features.height = height;
    dataset->features.width = width;
    return MFGMIX_OK;
}

void mfgmix_dataset_free(mfgmix_dataset *dataset) {
    if (!dataset)
        return;
    int ended = 0;
    MPI_Finalized(&ended);
    shard_free(&dataset->rows);
    schema_free(&dataset->features);
    if (!ended)
        MPI_Comm_free(&dataset->comm);
    free(dataset);
}
