/* The state of load_table, shared by its passes. */
#ifndef MFGMIX_IO_TABLE_LOADER_H
#define MFGMIX_IO_TABLE_LOADER_H

#include "data/shard.h"
#include "io/states/levels.h"
#include "io/states/states.h"
#include "io/table/code_table.h"
#include "io/table/table.h"

/* A covariate, outcome, group, cluster or weight while it is read. */
typedef struct {
    cell_rules rules;
    value_list missing; /* those of the options' missing values without a column that apply here */
    vocabulary words;   /* full, for a column of very many numbers */
    /* What is checked in place of those words if they are full, and always for weights: the cells
       that may be codes, and the range and number of the others. */
    vocabulary unusual;
    double least, most;
    size_t n_usual, n_dates;
    column_states levels;
    bool is_factor, is_date;
} side_reader;

typedef struct {
    communicator ranks;
    const table_request *request;
    table *input;
    size_t levels;
    level_scale scale;
    review findings;

    vocabulary *words; /* per feature, when there are no levels */
    cell_rules *rules; /* per feature, when there are */
    bool *may_miss;    /* per feature */
    intensity_range intensities;
    code_table codes;
    vocabulary label_words;
    column_states labels;
    bool labels_known;
    side_reader *sides;
    side_reader weights;
    int64_t kept_rows, weightless_rows, incomplete_rows;
} loader;

/* The state of a label that --keep-labels leaves out. */
enum { LABEL_DROPPED = -2 };

/* Collective. Finds the labels, the levels of the side columns, the number of rows and, with
   `with_features`, the spellings or the range of each feature. */
mfgmix_status first_scan(loader *l, bool with_features);

/* Reads the weight and the label of the latest row, and whether the row is wanted. */
mfgmix_status judge_row(loader *l, row_facts *facts, bool *wanted);

/* Whether the cells are bytes that need no checking before they are quantised. */
bool has_plain_bytes(const loader *l);

#endif
