/* From an input to each rank's shard. */
#ifndef MFGMIX_IO_TABLE_LOAD_H
#define MFGMIX_IO_TABLE_LOAD_H

#include "data/people.h"
#include "io/table/table.h"

typedef struct {
    schema features; /* unused when the request gave a model's */
    shard rows;
    people people; /* with waves, once the command has arranged them */
    const char *format;
    size_t missing_cells;
    bool is_matrix;                   /* it came as lists of entries */
    char *labels_file, *weights_file; /* where those came from files of their own */
    text spelt_out[N_VALUE_OPTIONS];  /* as in value_options */
} loaded_table;

/* Collective. Reads the input twice, first for its states and then to pack it, so that no rank
   ever holds more than its packed rows. Free the result even on failure, and do not move it. */
mfgmix_status load_table(communicator ranks, const table_request *request, loaded_table *out);
/* Collective. All that an open table says of its rows but the features, which are not looked at.
   For the wanted rows of this rank's part, it fills out->rows with their number, facts, side data,
   numbers, labels and kind of weights, and with no storage. Of the schema it has the numeric
   features. The table then knows its length. */
mfgmix_status load_annotations(communicator ranks, const table_request *request, table *t,
                               loaded_table *out);
/* The rows that a model is fitted to, which with waves are those by person. */
static inline shard *rows_to_fit(loaded_table *loaded) {
    return loaded->rows.people ? &loaded->people.rows : &loaded->rows;
}

void loaded_table_free(loaded_table *loaded);

#endif
