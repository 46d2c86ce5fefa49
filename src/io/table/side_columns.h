/* Ids, covariates, outcomes, groups and clusters, from cells to a shard's side data; and the
   numeric features, which are read in the same way. */
#ifndef MFGMIX_IO_TABLE_SIDE_COLUMNS_H
#define MFGMIX_IO_TABLE_SIDE_COLUMNS_H

#include "io/table/loader.h"

mfgmix_status side_readers_create(loader *l);
void side_readers_free(loader *l);

/* Whether the latest row lacks a value that it is left out for. */
mfgmix_status lacks_side_value(const loader *l, bool *lacks);
/* In the first pass, for each wanted row. */
mfgmix_status note_side_values(loader *l);
/* In the first pass, for each other row. Its cluster was sampled all the same. */
mfgmix_status note_left_out(loader *l, const row_facts *facts);
/* Whether the options list missing values without a column, which a side column might share. */
bool has_unnamed_missing(const loader *l);
/* Collective, after a pass in which those were not missing. Makes them so in each column where they
   are plainly codes, and forgets the pass. */
mfgmix_status settle_unnamed_missing(loader *l);
/* Collective. Tells numbers from factors, orders the levels, and looks for missing codes. */
mfgmix_status settle_sides(loader *l);

/* Makes room for `most_rows` rows. */
mfgmix_status begin_side_data(loader *l, size_t most_rows, side_data *side);
/* In the second pass, once the latest row is counted among the shard's as its row n. */
mfgmix_status store_side_values(const loader *l, size_t n, side_data *side);
/* Likewise, for its numeric features. Adds their missing cells to *missing. */
mfgmix_status read_numbers(const loader *l, double *numbers, size_t *missing);
/* In the second pass, for each row that is not wanted. Until end_side_data(), such rows fill the
   room from its end. */
void store_left_out(const loader *l, const row_facts *facts, size_t most_rows, side_data *side);
void end_side_data(size_t most_rows, size_t n_rows, side_data *side);

#endif
