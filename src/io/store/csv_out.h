/* Writing CSV from the rows of all ranks. */
#ifndef MFGMIX_IO_STORE_CSV_OUT_H
#define MFGMIX_IO_STORE_CSV_OUT_H

#include "base/text.h"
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
/* A missing cell is empty, or NA if the whole row would otherwise look like a spacer. */
void csv_states(text *out, const schema *features, const state_index *states);

/* Appends the local row `row`, without its line end. */
typedef void (*line_maker)(void *context, size_t row, text *out);

/* Collective. Writes the header and then each rank's rows in turn, gzipped if the name ends in .gz.
   Only rank 0 touches the file. */
mfgmix_status csv_save(locked_output *c, const text *header, size_t n_rows, line_maker make,
                       void *context);

#endif
