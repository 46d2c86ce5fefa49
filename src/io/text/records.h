/* The records of a delimited text file, one at a time. */
#ifndef MFGMIX_IO_TEXT_RECORDS_H
#define MFGMIX_IO_TEXT_RECORDS_H

#include <csv.h>

#include "io/text/decoder.h"

typedef struct {
    /* The latest record. Its cells are trimmed and end in NUL. A blank line has none. */
    cell *cells;
    size_t count, line;
    char *bytes; /* holds their text */
    size_t used;

    decoder in; /* stands at the next record */
    struct csv_parser parser;
    char delimiter;
    bool complete;
    text mended; /* room for a line that is rewritten */
    cell_code *codes;
    size_t byte_capacity, cell_capacity, code_capacity;
    mfgmix_status status;
} record_reader;

mfgmix_status records_open(const char *path, const char *encoding, char delimiter,
                           record_reader *reader);
void records_close(record_reader *reader);
/* Drops the first `count` lines unparsed. */
mfgmix_status records_skip_lines(record_reader *reader, size_t count);
mfgmix_status records_next(record_reader *reader, bool *found);
/* The next record as codes, if it is one line of `width` cells. The first `n_leading` come as the
   reader's cells instead. The others must have codes, and not all be empty. Otherwise NULL, and the
   record stays. */
const cell_code *records_next_codes(record_reader *reader, size_t width, size_t n_leading,
                                    code_spellings *spellings);
/* Whether the next record may be among the last few. */
bool records_near_end(record_reader *reader);
/* Drops the next line unparsed if it has no quote, and so is a whole record, and is not empty. */
bool records_skip_plain(record_reader *reader);

/* The number of cells up to the last that is not empty. */
size_t used_cells(const cell *cells, size_t count);

#endif
