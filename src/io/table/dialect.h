/* The form of a delimited text file: as the user gave it, or as its first records show. */
#ifndef MFGMIX_IO_TABLE_DIALECT_H
#define MFGMIX_IO_TABLE_DIALECT_H

#include "io/table/excerpt.h"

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
/* The position in the excerpt of the header, or of the first row. */
size_t find_table_start(const excerpt *sample, const source_options *options, bool *header);
/* Whether a record is made of words that the rows below it never repeat. */
bool is_all_new_words(const excerpt *sample, size_t index);

const char *delimiter_name(char delimiter);

#endif
