#include "io/text/lines.h"

#include <ctype.h>
#include <string.h>

#include "base/bounds.h"

static size_t split_characters(const char *line, size_t length, char *room, cell *cells,
                               size_t most) {
    for (size_t i = 0; i < length; i++) {
        if (i == most || (unsigned char)line[i] >= 0x80)
            return NOT_PLAIN;
        room[2 * i] = line[i] == ' ' ? '\0' : line[i];
        room[2 * i + 1] = '\0';
        cells[i] = (cell){.text = room + 2 * i, .length = line[i] != ' '};
    }
    return length;
}

static inline bool is_padding(char c, char delimiter) {
    return (c == ' ' || c == '\t') && (c != delimiter || c == ' ');
}

/* Leaves *at on the separator after the cell. The line ends in a separator that is not its own. */
static inline bool take_cell(char **at, const char *end, char delimiter, cell *out) {
    char *first = *at, *last = first, also = delimiter == ' ' ? '\t' : delimiter;
    if (*first == '"') {
        first++;
        last = memchr(first, '"', (size_t)(end - first));
        if (!last || (last[1] != delimiter && last[1] != also))
            return false;
        *at = last + 1;
        while (first < last && *first == ' ')
            first++;
        while (last > first && last[-1] == ' ')
            last--;
    } else {
        while (*last != delimiter && *last != also)
            last++;
        *at = last;
        while (last > first && is_padding(last[-1], delimiter))
            last--;
    }
    *last = '\0';
    *out = (cell){.text = first, .length = (size_t)(last - first)};
    return out->length <= MAX_CELL_BYTES;
}

size_t split_line(const char *line, size_t length, char delimiter, char *room, cell *cells,
                  size_t most) {
    if (delimiter == NO_DELIMITER)
        return split_characters(line, length, room, cells, most);
    char *end = (char *)memcpy(room, line, length) + length;
    *end = delimiter;
    size_t count = 0;
    for (char *at = room; at <= end; at++) {
        while (at < end && is_padding(*at, delimiter))
            at++;
        if (at == end && (delimiter == ' ' || count == 0))
            break;
        if (count == most || !take_cell(&at, end, delimiter, &cells[count++]))
            return NOT_PLAIN;
    }
    return count;
}

static bool single_digits(const char *restrict line, char delimiter, size_t width,
                          cell_code *restrict codes) {
    uint8_t wrong = 0;
    for (size_t i = 0; i + 1 < width; i++) {
        uint8_t digit = (uint8_t)(line[2 * i] - '0');
        wrong |= (uint8_t)((digit > 9) | (line[2 * i + 1] != delimiter));
        codes[i] = (cell_code)(CODE_ZERO + digit);
    }
    uint8_t last = (uint8_t)(line[2 * width - 2] - '0');
    codes[width - 1] = (cell_code)(CODE_ZERO + last);
    return !wrong && last <= 9;
}

enum { CHUNK = 512, BEHIND = 3 };

/* For each byte, whether it ends a cell, and the code that such a cell has. It looks only at the
   three bytes behind, so that the loop runs on vectors. False for a spelling that has no code. */
static bool code_endings(const uint8_t *restrict bytes, size_t count, uint8_t delimiter,
                         cell_code *restrict code, uint8_t *restrict ends) {
    uint8_t wrong = 0;
    for (size_t i = 0; i < count; i++) {
        uint8_t c3 = bytes[i], c2 = bytes[i + 1], c1 = bytes[i + 2], c0 = bytes[i + 3];
        uint8_t units = c1 - '0', tens = c2 - '0', hundreds = c3 - '0';
        uint8_t digit = (uint8_t)(c0 - '0') < 10, end = c0 == delimiter;
        uint8_t one = units < 10, two = one & (tens < 10), three = two & (hundreds < 10);
        uint8_t low = (uint8_t)(((units + CODE_ZERO) & -one) + ((tens * 10) & -two) + (c1 == 'A'));
        code[i] = (cell_code)(low + (uint8_t)(hundreds & -three) * 100);
        ends[i] = end;
        uint8_t starts_na = (c0 == 'N') & (c1 == delimiter), ends_na = c0 == 'A';
        wrong |= (digit | end | starts_na | ends_na) ^ 1;
        wrong |= (uint8_t)(ends_na ^ (c1 == 'N')) | (uint8_t)((c1 == 'A') & (end ^ 1));
        wrong |= digit & (three | ((c1 == '0') & (c2 == delimiter)));
    }
    return !wrong;
}

bool line_as_codes(const char *line, size_t length, char delimiter, size_t width,
                   cell_code *codes) {
    if (delimiter == NO_DELIMITER || isalnum((unsigned char)delimiter) || length < width)
        return false;
    if (length == 2 * width - 1 && single_digits(line, delimiter, width, codes))
        return true;
    uint8_t bytes[BEHIND + CHUNK], ends[CHUNK];
    cell_code code[CHUNK];
    size_t count = 0;
    memset(bytes, delimiter, BEHIND);
    for (size_t done = 0; done <= length; done += CHUNK) {
        size_t taken = min_size(CHUNK, length - done), judged = min_size(CHUNK, taken + 1);
        if (done)
            memcpy(bytes, bytes + CHUNK, BEHIND);
        memcpy(bytes + BEHIND, line + done, taken);
        if (taken < CHUNK)
            bytes[BEHIND + taken] = (uint8_t)delimiter;
        if (!code_endings(bytes, judged, (uint8_t)delimiter, code, ends))
            return false;
            /* Where cells end is hard to predict, so no branch depends on it. */
#pragma GCC unroll 8
        for (size_t i = 0; i < judged; i++) {
            codes[count] = code[i];
            count += ends[i];
        }
    }
    for (size_t i = 0; delimiter == ' ' && i < count; i++)
        if (codes[i] == CODE_EMPTY)
            return false;
    return count == width;
}

/* Whether every quoted cell closes on this line, just before a separator or the end. */
static bool quotes_close(const char *line, size_t length, char delimiter, bool backslashes,
                         text *mended) {
    bool quoted = false, at_start = true;
    for (size_t i = 0; i < length; i++) {
        char c = line[i], next = i + 1 < length ? line[i + 1] : delimiter;
        bool escapes = quoted && next == '"' && c == (backslashes ? '\\' : '"');
        if (mended)
            text_append(mended, escapes ? "\"\"" : &c, 1 + (size_t)escapes);
        if (escapes) {
            i++;
        } else if (quoted && c == '"') {
            size_t after = i + 1;
            while (after < length && delimiter != ' ' && is_padding(line[after], delimiter))
                after++;
            if (after < length && line[after] != delimiter && !is_padding(line[after], delimiter))
                return false;
            quoted = false;
        } else if (!quoted) {
            quoted = at_start && c == '"';
            at_start = c == delimiter || (at_start && (c == ' ' || c == '\t'));
        }
    }
    return !quoted;
}

bool mend_escapes(const char *line, size_t length, char delimiter, text *mended) {
    mended->length = 0;
    if (!memmem(line, length, "\\\"", 2) || quotes_close(line, length, delimiter, false, NULL))
        return false;
    return quotes_close(line, length, delimiter, true, mended);
}
