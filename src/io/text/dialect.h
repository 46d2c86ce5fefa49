/* The form of a delimited text file: as the user gave it, or as its first records show. */
#ifndef MFGMIX_IO_TEXT_DIALECT_H
#define MFGMIX_IO_TEXT_DIALECT_H

#include "io/text/excerpt.h"

typedef struct {
    const char *encoding;
    char delimiter, decimal;
    size_t skip; /* lines above the header, or above the first row if there is none */
    bool header, index_column;
    bool short_header; /* it has no cell over the index column, as R's write.table makes it */
    size_t width;      /* cells in a row, with the index and without trailing empty ones */
    bool keep_empty_rows;
} dialect;

/* Says in a note what it found. */
mfgmix_status detect_dialect(const char *path, const source_options *options, dialect *form);

/* The parts of the detection. The first sets `delimiter`, and `skip` past a sep= line. */
mfgmix_status detect_delimiter(const char *path, const source_options *options, dialect *form);

typedef struct {
    size_t index; /* in the excerpt, of the header or else of the first row */
    bool header, doubtful;
} table_top;

table_top find_table_top(const excerpt *sample, const source_options *options);
/* How many different values the first column has from a record on. */
size_t distinct_first_cells(const excerpt *sample, size_t first);

const char *delimiter_name(char delimiter);

#endif
