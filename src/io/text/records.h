/* The records of a delimited text file, one at a time. */
#ifndef MFGMIX_IO_TEXT_RECORDS_H
#define MFGMIX_IO_TEXT_RECORDS_H

#include <csv.h>

#include "io/source/source.h"
#include "io/text/decoder.h"

typedef struct {
    /* The latest record. Its cells are trimmed and end in NUL. A blank line has none. */
    cell *cells;
    size_t count, line;

    decoder in;
    struct csv_parser parser;
    char delimiter;
    /* A line that has been taken from the input but not yet parsed, with its terminator. */
    const char *pending;
    size_t pending_length, pending_number;
    text joined, mended; /* room for a line that spans pieces, and for one that is rewritten */
    cell_code *codes;
    size_t code_capacity;
    bool parsing, by_spaces, complete, after_return, at_end;
    const char *piece;
    size_t piece_length, next_line;
    char *bytes;
    size_t used, byte_capacity, cell_capacity;
    mfgmix_status status;
} record_reader;

mfgmix_status records_open(const char *path, const char *encoding, char delimiter,
                           record_reader *reader);
void records_close(record_reader *reader);
/* Drops the next `count` lines unparsed. Call it before reading any record. */
mfgmix_status records_skip_lines(record_reader *reader, size_t count);
mfgmix_status records_next(record_reader *reader, bool *found);
/* The next record as codes, if it is one line of `width` cells that have codes, not all empty;
   `skipped` of them, at its start, may be anything plain. Otherwise NULL, and the record stays. */
const cell_code *records_next_codes(record_reader *reader, size_t width, size_t skipped);
/* Drops the next record unparsed if it is plainly one line of `width` cells, not all empty. */
bool records_skip_plain(record_reader *reader, size_t width);

/* Where the next record starts. */
text_place records_place(const record_reader *reader);
/* Moves forward to a place that a reader of the same file gave. */
mfgmix_status records_move(record_reader *reader, text_place place);

/* The number of cells up to the last that is not empty. */
size_t used_cells(const cell *cells, size_t count);

#endif
