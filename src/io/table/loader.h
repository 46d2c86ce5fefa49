/* The state of load_table, shared by its passes. */
#ifndef MFGMIX_IO_TABLE_LOADER_H
#define MFGMIX_IO_TABLE_LOADER_H

#include "data/shard.h"
#include "io/states/levels.h"
#include "io/states/states.h"
#include "io/table/table.h"

typedef struct {
    communicator ranks;
    const table_request *request;
    table input;
    missing_values missing, missing_labels;
    size_t levels;
    level_scale scale;

    vocabulary *words; /* per feature, when there are no levels */
    bool *may_miss;    /* per feature */
    intensity_range intensities;
    vocabulary label_words;
    column_states labels;
    bool labels_known;
    int64_t kept_rows, weightless_rows;
} loader;

/* The state of a label that --keep-labels leaves out. */
enum { LABEL_DROPPED = -2 };

/* Collective. Finds the labels, the spellings or the range of each feature, and the row count. */
mfgmix_status first_scan(loader *l);

/* Reads the weight and the label of a row, and whether the row is wanted. */
mfgmix_status judge_row(loader *l, const table_row *row, row_facts *facts, bool *wanted);

/* Whether the cells are bytes that need no checking before they are quantised. */
bool has_plain_bytes(const loader *l);

#endif
