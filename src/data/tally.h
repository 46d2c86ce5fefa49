/* Sums of weights by category, from rows as entries. A row lists only the cells that are not 0, so
   state 0 gets the weight of all rows, less that of each row which lists the feature. */
#ifndef MFGMIX_DATA_TALLY_H
#define MFGMIX_DATA_TALLY_H

#include "data/row.h"
#include "data/schema.h"

/* In both, the sums of neighbouring categories lie `stride` apart. */
void tally_row(const schema *features, const row_entry *entries, size_t count, int64_t weight,
               int64_t *sums, size_t stride);
/* Completes the sums of rows that have that weight in all. */
void tally_unlisted(const schema *features, int64_t weight, int64_t *sums, size_t stride);

#endif
