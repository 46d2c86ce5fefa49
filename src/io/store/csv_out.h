/* Writing CSV from the rows of all ranks. */
#ifndef MFGMIX_IO_STORE_CSV_OUT_H
#define MFGMIX_IO_STORE_CSV_OUT_H

#include "base/class_names.h"
#include "data/patterns.h"
#include "data/schema.h"
#include "data/side.h"
#include "io/store/locked_output.h"

/* Appends one cell of text: quoted where needed, and behind an apostrophe where a spreadsheet would
   run it as a formula. Our reader takes that apostrophe off again. */
void csv_cell(text *out, const char *word);
/* The names of the id columns, or a row's ids, each with a comma after it. */
void csv_id_names(text *out, const side_data *side);
void csv_ids(text *out, const side_data *side, size_t row);
void csv_feature_names(text *out, const schema *features);
/* For each class, a comma and the prefix with its name. */
void csv_class_columns(text *out, const char *prefix, const class_names *classes,
                       size_t components);
/* A comma, and a number that reads back with the same bits. */
void csv_real(text *out, double value);
void csv_count(text *out, size_t count);

/* The cell of every state, quoted once for all rows. */
typedef struct {
    const schema *features;
    text all;      /* each with a comma after it */
    size_t *start; /* per category, and one past the last */
} state_cells;

/* Under the conventions of allocate(). Free it even on failure. */
void state_cells_create(const schema *features, state_cells *cells, mfgmix_status *status);
void state_cells_free(state_cells *cells);
/* A missing cell is empty, or NA if the whole row would otherwise look like a spacer. */
void csv_features(text *out, const state_cells *cells, row_cells row);

/* Appends the local row `row`, without its line end. */
typedef void (*line_maker)(void *context, size_t row, text *out);

/* Collective. Writes the header and then the rows in the order of their ranks, gzipped if the name
   ends in .gz. All ranks format and compress at once. */
mfgmix_status csv_save(locked_output *c, const text *header, size_t n_rows, line_maker make,
                       void *context);

#endif
