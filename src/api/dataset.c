#include <math.h>

#include "api/handles.h"

static mfgmix_status check_rows(const schema *features, size_t n_rows, const int16_t *states,
                                const double *weights, bool *may_miss) {
    for (size_t n = 0; n < n_rows; n++) {
        if (weights && !(weights[n] >= 0 && isfinite(weights[n])))
            return bad_input("row %zu has the weight %g; weights must be finite and 0 or more", n,
                             weights[n]);
        for (size_t d = 0; d < features->n_features; d++) {
            int state = *states++;
            if (state < MFGMIX_MISSING || state >= (int)states_of(features, d))
                return bad_input("row %zu, feature %zu: the state %d is not from 0 to %d, nor "
                                 "MFGMIX_MISSING",
                                 n, d, state, (int)states_of(features, d) - 1);
            may_miss[d] |= state == MFGMIX_MISSING;
        }
    }
    return MFGMIX_OK;
}

static mfgmix_status fill(communicator ranks, size_t n_rows, const int16_t *states,
                          const double *weights, mfgmix_dataset *data) {
    const schema *features = &data->features;
    size_t total = comm_count(ranks, n_rows);
    mfgmix_status status = MFGMIX_OK;
    bool *may_miss = allocate(features->n_features, sizeof *may_miss, &status);
    if (!status)
        status = check_rows(features, n_rows, states, weights, may_miss);
    if (status)
        set_failure_message("rank %d: %s", ranks.rank, failure_message());
    status = agree(ranks, status);
    if (!status) {
        comm_any_in_place(ranks, may_miss, features->n_features);
        status = shard_create(ranks, features, may_miss, total, &data->rows);
    }
    for (size_t n = 0; !status && n < n_rows; n++)
        status = shard_append(&data->rows, states + n * features->n_features,
                              (row_facts){weights ? weights[n] : 1, (int64_t)n, LABEL_MISSING});
    free(may_miss);
    data->rows.ranks = ranks;
    return shard_finish(&data->rows, status);
}

mfgmix_status mfgmix_dataset_create(MPI_Comm comm, size_t n_rows, size_t n_features,
                                    const size_t *n_states, const int16_t *states,
                                    const double *weights, mfgmix_dataset **dataset) {
    int running = 0;
    if (dataset)
        *dataset = NULL;
    MPI_Initialized(&running);
    if (!running || comm == MPI_COMM_NULL)
        return bad_input("%s needs MPI_Init to have been called, and a communicator", __func__);
    MPI_Comm own = MPI_COMM_NULL;
    if (MPI_Comm_dup(comm, &own) != MPI_SUCCESS)
        return failure("the communicator could not be duplicated");
    MPI_Comm_set_errhandler(own, MPI_ERRORS_ARE_FATAL);
    communicator ranks = communicator_of(own);

    mfgmix_status status =
        dataset && n_states && (states || !n_rows) ? MFGMIX_OK : null_argument(__func__);
    mfgmix_dataset *data = allocate(1, sizeof *data, &status);
    if (!status)
        status = schema_create(n_features, n_states, &data->features);
    if (!status)
        status = schema_name_the_rest(&data->features);
    status = agree(ranks, status);
    if (!status && !comm_alike(ranks, schema_fingerprint(&data->features)))
        status = bad_input("n_features or n_states differs between ranks");
    if (!status)
        status = fill(ranks, n_rows, states, weights, data);
    if (data)
        data->comm = own;
    else
        MPI_Comm_free(&own);
    if (status)
        mfgmix_dataset_free(data);
    else if (dataset)
        *dataset = data;
    return status;
}

mfgmix_status mfgmix_dataset_set_shape(mfgmix_dataset *dataset, size_t height, size_t width) {
    if (!dataset)
        return null_argument(__func__);
    if (product(height, width) != dataset->features.n_features)
        return bad_input("the shape %zux%zu does not match the %zu features", height, width,
                         dataset->features.n_features);
    dataset->features.height = height;
    dataset->features.width = width;
    return MFGMIX_OK;
}

void mfgmix_dataset_free(mfgmix_dataset *dataset) {
    if (!dataset)
        return;
    shard_free(&dataset->rows);
    schema_free(&dataset->features);
    MPI_Comm_free(&dataset->comm);
    free(dataset);
}
