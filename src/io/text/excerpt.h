/* The first records of a delimited file, held in memory for guessing at its form. */
#ifndef MFGMIX_IO_TEXT_EXCERPT_H
#define MFGMIX_IO_TEXT_EXCERPT_H

#include "io/text/records.h"

typedef struct {
    cell *cells; /* and their text, in one allocation */
    size_t count, filled, line;
} excerpt_record;

typedef struct {
    excerpt_record *records; /* without blank lines */
    size_t count;
    size_t width, at_width; /* the commonest number of cells, and how many records have it */
    const char *encoding;
} excerpt;

/* Reads up to `most` records after `skip` lines. On bad input the records before it remain. */
mfgmix_status excerpt_read(const char *path, const char *encoding, char delimiter, size_t skip,
                           size_t most, excerpt *out);
void excerpt_free(excerpt *sample);

/* How many different values the first column has from a record on. */
size_t distinct_first_cells(const excerpt *sample, size_t first);
/* How many records from `first` on have this cell in that column. */
size_t count_in_column(const excerpt *sample, size_t first, size_t column, const char *word);

#endif
