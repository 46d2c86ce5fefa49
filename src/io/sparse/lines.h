/* The lines of a plain or gzip text file, and the numbers in them. */
#ifndef MFGMIX_IO_SPARSE_LINES_H
#define MFGMIX_IO_SPARSE_LINES_H

#include "io/source/stream.h"

typedef struct {
    stream in;
    const char *path; /* borrowed */
    char *bytes;
    size_t capacity, start, end; /* the bytes from start to end are read but not given out */
    size_t line;                 /* the latest one, from 1 */
    bool at_end;
    bool ended; /* the latest line had a line break */
} line_reader;

/* Close the reader even if this fails. */
mfgmix_status lines_open(const char *path, line_reader *lines);
void lines_close(line_reader *lines);
/* A line without its break, which the caller may change. NULL after the last. */
mfgmix_status lines_next(line_reader *lines, char **line);
/* Puts the file and the latest line before the message of a failure. */
mfgmix_status failed_in_line(mfgmix_status status, const line_reader *lines);

static inline bool is_space(char c) {
    return c == ' ' || c == '\t';
}

static inline char *after_blanks(char *at) {
    while (is_space(*at))
        at++;
    return at;
}

/* Each scanner moves *at past what it accepts. This one takes 1 to 18 digits. */
static inline bool scan_digits(char **at, size_t *value) {
    char *end = *at;
    size_t sum = 0;
    for (; *end >= '0' && *end <= '9' && end - *at < 18; end++)
        sum = sum * 10 + (size_t)(*end - '0');
    bool found = end > *at && !(*end >= '0' && *end <= '9');
    *value = sum;
    *at = found ? end : *at;
    return found;
}

/* A number, NaN or NA that ends at a blank or at the end of the line. */
bool scan_number(char **at, double *value);

/* Cuts a line in place at tabs or, with `at_blanks`, at runs of blanks. Keeps the first `most`
   fields, and returns how many there are. */
size_t split_fields(char *line, bool at_blanks, char **fields, size_t most);

#endif
