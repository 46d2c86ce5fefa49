#include "io/sparse/lines.h"

#include <math.h>
#include <string.h>

#include "io/source/stop.h"

enum { PIECE = 1 << 16 };

mfgmix_status lines_open(const char *path, line_reader *lines) {
    *lines = (line_reader){.path = path};
    return stream_open(path, &lines->in);
}

void lines_close(line_reader *lines) {
    stream_close(&lines->in);
    free(lines->bytes);
    lines->bytes = NULL;
}

static mfgmix_status read_piece(line_reader *lines) {
    size_t held = lines->end - lines->start, got = 0;
    if (lines->start)
        memmove(lines->bytes, lines->bytes + lines->start, held);
    lines->start = 0;
    lines->end = held;
    mfgmix_status status = check_stop();
    lines->bytes = reserve(lines->bytes, &lines->capacity, held + PIECE + 1, 1, &status);
    if (!status)
        status = stream_read(&lines->in, lines->bytes + held, PIECE, &got);
    if (!status && memchr(lines->bytes + held, 0, got))
        return bad_input("%s: holds zero bytes after line %zu, so it is damaged or is not text in "
                         "UTF-8",
                         lines->path, lines->line);
    lines->end += got;
    lines->at_end = got < PIECE;
    return status;
}

mfgmix_status lines_next(line_reader *lines, char **line) {
    *line = NULL;
    char *stop = NULL;
    for (size_t searched = 0;;) {
        size_t held = lines->end - lines->start;
        if (held > searched)
            stop = memchr(lines->bytes + lines->start + searched, '\n', held - searched);
        if (stop || lines->at_end)
            break;
        searched = held;
        mfgmix_status status = read_piece(lines);
        if (status)
            return status;
    }
    if (!stop && lines->start == lines->end)
        return MFGMIX_OK;
    char *first = lines->bytes + lines->start;
    lines->ended = stop != NULL;
    stop = stop ? stop : lines->bytes + lines->end;
    lines->start = (size_t)(stop - lines->bytes) + lines->ended;
    while (stop > first && stop[-1] == '\r')
        stop--;
    *stop = '\0';
    *line = lines->line++ == 0 && !strncmp(first, "\xef\xbb\xbf", 3) ? first + 3 : first;
    return MFGMIX_OK;
}

mfgmix_status failed_in_line(mfgmix_status status, const line_reader *lines) {
    if (status)
        set_failure_message("%s: line %zu: %s", lines->path, lines->line, failure_message());
    return status;
}

bool scan_number(char **at, double *value) {
    char *end = *at;
    size_t whole = 0;
    if (scan_digits(&end, &whole) && (!*end || is_space(*end))) {
        *value = (double)whole;
    } else if (!strncmp(*at, "NA", 2) && (*at)[2] != 'N') {
        *value = NAN;
        end = *at + 2;
    } else if (!is_space(**at)) {
        *value = strtod(*at, &end);
    }
    if (end == *at || (*end && !is_space(*end)))
        return false;
    *at = end;
    return true;
}

size_t split_fields(char *line, bool at_blanks, char **fields, size_t most) {
    size_t count = 0;
    for (char *at = at_blanks ? after_blanks(line) : line; *at; count++) {
        if (count < most)
            fields[count] = at;
        at += strcspn(at, at_blanks ? " \t" : "\t");
        if (*at)
            *at++ = '\0';
        at = at_blanks ? after_blanks(at) : at;
    }
    return count;
}
