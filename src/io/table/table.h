/* An input with its labels and weights, whose sources are read in step. */
#ifndef MFGMIX_IO_TABLE_TABLE_H
#define MFGMIX_IO_TABLE_TABLE_H

#include "base/communicator.h"
#include "io/source/source.h"

/* The options that say what to read. Strings are borrowed, and NULL when not given. */
typedef struct {
    const char *path;
    source_options form;
    const char *columns, *exclude_columns, *missing, *keep_labels;
    const char *labels, *weights;               /* a column, a dataset or a file */
    const char *labels_folder, *weights_folder; /* where such a file is looked for */
    bool case_sensitive;
    size_t levels, max_states, height, width;
    level_scale scale;
    const schema *model; /* if set, the rows are read into this schema */
} table_request;

/* Labels or weights: a column of the data, or a source of their own. */
typedef struct {
    source *in; /* NULL if there are none */
    size_t column;
    source own;
    char *file; /* set if they come from a file other than the input */
} row_values;

typedef struct {
    source data;
    char **column_name; /* of every column of the data, given or made up */
    size_t n_features, *feature_column;
    row_values labels, weights;
    size_t row; /* the latest one read */
} table;

/* Collective. Close the table even if this fails, and do not move it. */
mfgmix_status table_open(communicator ranks, const table_request *request, table *t);
void table_close(table *t);

typedef struct {
    const cell *cells; /* of the data; NULL unless it was read */
    cell label, weight;
} table_row;

/* Without `with_data`, the data is left unread unless it holds the labels or the weights. */
mfgmix_status table_seek(table *t, size_t row, bool with_data);
mfgmix_status table_next(table *t, bool with_data, table_row *row, bool *found);

/* Puts the file, the latest row and the column before the message of a failure. */
mfgmix_status failed_in_cell(mfgmix_status status, const table *t, const source *in, size_t column);

/* Names the columns; then, once labels and weights have theirs, picks those of the features. */
mfgmix_status name_columns(table *t);
mfgmix_status choose_columns(const table_request *request, table *t);

#endif
