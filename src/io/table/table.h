/* An input with its labels, weights, ids and side columns, whose sources are read in step. */
#ifndef MFGMIX_IO_TABLE_TABLE_H
#define MFGMIX_IO_TABLE_TABLE_H

#include "base/communicator.h"
#include "base/text.h"
#include "io/source/token.h"

/* The options that say what to read. Strings are borrowed, and NULL when not given. */
typedef struct {
    const char *path;
    source *opened; /* if set, the table takes this over in place of `path`, and has no features */
    source_options form;
    const char *columns, *exclude_columns, *keep_labels, *long_columns;
    const char *missing, *also_missing, *blank_as, *state_order, *as_text;
    const char *labels, *weights;               /* a column, a dataset or a file */
    const char *labels_folder, *weights_folder; /* where such a file is looked for */
    weight_kind weight_kind;
    const char *continuous, *counts;
    const char *ids, *covariates, *factors, *outcomes, *groups, *cluster, *strata, *waves;
    bool ids_optional;          /* they are a model's, and this input may lack them */
    bool keeps_incomplete_rows; /* those that lack a covariate, group, cluster or stratum */
    bool keeps_weights;         /* sampling weights are not rescaled */
    bool as_is;                 /* no check of the values may stop the run */
    bool only_shows;            /* findings that would stop a fit are warnings */
    bool case_sensitive, binarize;
    model_family family;
    size_t levels, max_states, height, width;
    level_scale scale;
    const schema *model; /* if set, the rows are read into this schema */
} table_request;

#define NO_COLUMN SIZE_MAX

/* One value for each row: a column of the data, or a source of its own. */
typedef struct {
    source *in;    /* NULL if there are none */
    size_t column; /* NO_COLUMN for the names of the data's rows */
    source own;
    char *file; /* set if they come from a file other than the input */
    char *name;
    cell value; /* of the latest row */
    char room[4];
    side_role role;     /* of a side column */
    tristate is_factor; /* likewise */
} row_values;

/* What the options say about the values of one column. */
typedef struct {
    value_list missing, order;
    char *blank;
    bool replaces_usual, as_text;
} column_options;

typedef enum {
    MISSING,
    ALSO_MISSING,
    BLANK_AS,
    STATE_ORDER,
    AS_TEXT,
    N_VALUE_OPTIONS
} value_option;

typedef struct {
    column_options all;
    column_options **of_column; /* NULL, or per column and mostly NULL */
    bool case_sensitive;
    text spelt_out[N_VALUE_OPTIONS]; /* each option's list, with names in place of its ranges */
} value_options;

typedef struct {
    const char *name;
    size_t column;
} named_column;

typedef struct {
    source data;
    char **column_name; /* of every column of the data, given or made up */
    named_column *by_name;
    size_t n_features, *feature_column;
    value_options options;
    row_values labels, weights;
    row_values **ids, **sides;
    size_t n_ids, n_sides;
    const row_values *person, *wave; /* with waves: those among the ids that name them */
    size_t n_numeric;                /* the last of the sides, in the order of data/numeric.h */
    row_values **companions;         /* all of the above that exist */
    size_t n_companions;
    size_t row; /* the latest one read */

    /* Rows as codes. */
    bool gives_codes;     /* set by a reader of the table that can take them */
    bool features_in_run; /* they are neighbouring columns, in order */
    cell_code *codes;     /* per feature */
    const uint8_t *block;
    size_t block_rows;
} table;

/* Collective. Makes the number of a source's rows known, so that each rank can seek its own. */
mfgmix_status count_rows(communicator ranks, source *in);

/* Collective. Close the table even if this fails, and do not move it. */
mfgmix_status table_open(communicator ranks, const table_request *request, table *t);
void table_close(table *t);

/* A row that was read has one of the two. Its other values are in the table's row_values. */
typedef struct {
    const cell *cells;      /* per column of the data */
    const cell_code *codes; /* per feature */
} table_row;

/* Without `with_data`, the data is left unread unless it holds some of the other values. */
mfgmix_status table_seek(table *t, size_t row, bool with_data);
mfgmix_status table_next(table *t, bool with_data, table_row *row, bool *found);

/* How to read a feature; with NO_COLUMN, one of which no option speaks by name. */
cell_rules feature_rules(const table *t, size_t column);
/* How to read labels or a side column. */
cell_rules companion_rules(const table *t, const row_values *values);

/* Puts the file, the latest row and the column before the message of a failure. */
mfgmix_status failed_in_cell(mfgmix_status status, const table *t, const source *in, size_t column);

#endif
