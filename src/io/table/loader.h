/* The state of a load, shared by its passes. */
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

    /* The features' values are counts or intensities. Any words are then only for the checks. */
    bool keeps_numbers;
    vocabulary *words;     /* per feature */
    cell_rules *rules;     /* per feature, when there are levels */
    int16_t *least, *most; /* likewise: the whole parts of its extremes */
    bool *may_miss;        /* per feature */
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

/* These three are collective. Free the loader even on failure. */
mfgmix_status loader_create(communicator ranks, const table_request *request, table *t, loader *l);
mfgmix_status prepare_features(loader *l);
/* Gives each of the features' words its state: in the request's model, or else in a new schema. */
mfgmix_status settle_states(loader *l, schema *features);
void loader_free(loader *l);

mfgmix_status check_shape(const table_request *request, size_t n_features);

/* Collective. Finds the labels, the levels of the side columns, the number of rows and, with
   `with_features`, the spellings or the range of each feature. */
mfgmix_status first_scan(loader *l, bool with_features);

/* Reads the weight and the label of the latest row, and whether the row is wanted. */
mfgmix_status judge_row(loader *l, row_facts *facts, bool *wanted);

/* Whether the cells are bytes that need no checking before they are quantised. */
bool has_plain_bytes(const loader *l);

static inline column feature_column(const loader *l, size_t d) {
    const table *t = l->input;
    size_t at = t->feature_column[d];
    return (column){.name = t->column_name[at],
                    .use = USE_FEATURE,
                    .place = d,
                    .rules = feature_rules(t, at),
                    .words = &l->words[d],
                    .follows = d && t->feature_column[d - 1] + 1 == at};
}

#endif
