/* The form of a delimited text file: as the user gave it, or as its first records show. */
#ifndef MFGMIX_IO_TEXT_DIALECT_H
#define MFGMIX_IO_TEXT_DIALECT_H

#include "io/text/excerpt.h"

typedef struct {
    const char *encoding;
    char delimiter, decimal;
    size_t skip;        /* lines above the header, or above the first row if there is none */
    size_t header_rows; /* 0 without a header */
    bool index_column;
    bool short_header; /* it has no cell over the index column, as R's write.table makes it */
    size_t width;      /* cells in a row, with the index and without trailing empty ones */
    bool keep_empty_rows, keep_last_empty_rows;
    excerpt sample;
    size_t top; /* in the sample, of the header or else of the first row */
} dialect;

/* Says in a note what it found. Free the sample even on failure. */
mfgmix_status detect_dialect(const char *path, const source_options *options, dialect *form);

/* The parts of the detection. The first sets `delimiter`, and `skip` past a sep= line. */
mfgmix_status detect_delimiter(const char *path, const source_options *options, dialect *form);

typedef struct {
    size_t index; /* in the excerpt, of the header or else of the first row */
    size_t header_rows;
    bool header, doubtful;
    bool more_names;      /* the first row of data looks like another row of the header */
    const char *exporter; /* the program whose layout it is, or NULL */
} table_top;

table_top find_table_top(const excerpt *sample, const source_options *options);
/* Whether the records from `index` on are the header of a known survey tool, which it then sets. */
bool is_export_header(const excerpt *sample, size_t index, table_top *top);

const char *delimiter_name(char delimiter);

#endif
