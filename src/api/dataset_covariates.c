/* The caller's covariates, kept as the side columns of a data set. */
#include <math.h>
#include <string.h>

#include "api/call.h"
#include "base/text.h"
#include "data/covariates.h"

static mfgmix_status copy_column(const shard *rows, const double *values, size_t stride,
                                 side_column *column) {
    mfgmix_status status = MFGMIX_OK;
    column->role = AS_COVARIATE;
    column->value = allocate(rows->n_rows, sizeof *column->value, &status);
    for (size_t n = 0; !status && n < rows->n_rows; n++) {
        double value = column->value[n] = values[n * stride];
        if (isinf(value) || (isnan(value) && rows->facts[n].weight > 0))
            status =
                bad_input("rank %d: row %zu has %g for the covariate '%s'; a row that lacks one "
                          "must have NaN there, and the weight 0",
                          rows->ranks.rank, n, value, column->name);
    }
    return status;
}

static mfgmix_status copy_columns(const shard *rows, size_t count, const char *const *names,
                                  const double *values, side_data *side) {
    if (count < 1 || count > MAX_SLOPES)
        return bad_input("there are %zu covariates; the limit is 1 to %d", count, MAX_SLOPES);
    mfgmix_status status = MFGMIX_OK;
    side->column = allocate(count, sizeof *side->column, &status);
    for (size_t j = 0; !status && j < count; j++) {
        side_column *column = &side->column[side->n_columns++];
        column->name = names && names[j] ? copy_string(names[j], &status)
                                         : format_string(&status, "x%zu", j + 1);
        for (size_t i = 0; !status && i < j; i++)
            if (!strcmp(side->column[i].name, column->name))
                status = bad_input("two covariates have the name '%s'", column->name);
        if (!status)
            status = copy_column(rows, rows->n_rows ? values + j : NULL, count, column);
    }
    return status;
}

static uint64_t names_fingerprint(const side_data *side) {
    uint64_t hash = 0;
    for (size_t j = 0; j < side->n_columns; j++)
        hash = hash_bytes(hash, side->column[j].name, strlen(side->column[j].name) + 1);
    return hash;
}

mfgmix_status mfgmix_dataset_set_covariates(mfgmix_dataset *dataset, size_t n_covariates,
                                            const char *const *names, const double *values) {
    mfgmix_status status = dataset ? check_mpi(__func__) : null_argument(__func__);
    if (status)
        return status;
    api_call call;
    call_begin(&call, NULL);
    shard *rows = &dataset->rows;
    side_data side = {0};
    status = values || !rows->n_rows ? copy_columns(rows, n_covariates, names, values, &side)
                                     : null_argument(__func__);
    status = agree(rows->ranks, status);
    if (!status && !comm_alike(rows->ranks, names_fingerprint(&side)))
        status = bad_input("n_covariates or names differs between ranks");
    side_free(status ? &side : &rows->side, rows->n_rows);
    if (!status)
        rows->side = side;
    return call_end(&call, status);
}
