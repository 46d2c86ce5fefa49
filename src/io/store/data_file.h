/* Rows of data: converted from an input, or drawn from a model. Every call is collective. */
#ifndef MFGMIX_IO_STORE_DATA_FILE_H
#define MFGMIX_IO_STORE_DATA_FILE_H

#include "base/class_names.h"
#include "data/shard.h"
#include "io/store/locked_output.h"
#include "mixture/model.h"

typedef struct {
    size_t n_rows, row_total;
    uint64_t seed;
    bool as_csv;
    class_names classes; /* borrowed */
} sample_request;

/* With `as_entries` the zeros are left out, and every state must be named by a whole number. */
mfgmix_status save_converted(locked_output *c, const shard *loaded, bool has_missing,
                             bool as_entries);
/* `row_total` is the sum of each row's counts, in the multinomial family. */
mfgmix_status save_sample(locked_output *c, const model *m, const sample_request *request);

/* Appends the columns of the person and the wave, if the path is a data file with a panel. */
void list_stored_waves(const char *path, text *list);

#endif
