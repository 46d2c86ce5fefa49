/* Tells titles, a header and data apart, for detect_dialect(). Categorical values recur down a
   column; names do not. */
#ifndef MFGMIX_IO_TEXT_HEADER_H
#define MFGMIX_IO_TEXT_HEADER_H

#include "io/text/excerpt.h"

typedef struct {
    size_t index; /* in the excerpt, of the header or else of the first row */
    size_t header_rows;
    bool header, doubtful;
    bool more_names;      /* the first row of data looks like another row of the header */
    const char *exporter; /* the program whose layout it is, or NULL */
} table_top;

table_top find_table_top(const excerpt *sample, const source_options *options);

#endif
