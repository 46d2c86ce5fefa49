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

/* Makes every guess about the layout, and says in a note what it found. Free the sample even on
 * failure. */
mfgmix_status detect_dialect(const char *path, const source_options *options, dialect *form);

#endif
