#include "io/text/digits.h"

#include <ctype.h>
#include <string.h>

#include "base/text.h"
#include "io/source/token.h"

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

enum { CHUNK = 512, BEHIND = 4 };

/* For each byte, whether it ends a cell, and the code that such a cell has if it is empty, NA or a
   plain number. Other cells are marked as odd. It looks only at the four bytes behind, so that the
   loop runs on vectors. */
static void code_endings(const uint8_t *restrict bytes, size_t count, uint8_t delimiter,
                         cell_code *restrict code, uint8_t *restrict ends, uint8_t *restrict odd) {
    for (size_t i = 0; i < count; i++) {
        uint8_t c4 = bytes[i], c3 = bytes[i + 1], c2 = bytes[i + 2], c1 = bytes[i + 3];
        uint8_t units = c1 - '0', tens = c2 - '0', hundreds = c3 - '0';
        uint8_t one = units < 10, two = one & (tens < 10), three = two & (hundreds < 10);
        uint8_t na = (c2 == 'N') & (c1 == 'A');
        uint8_t low = (uint8_t)(((units + CODE_ZERO) & -one) + ((tens * 10) & -two) + na);
        code[i] = (cell_code)(low + (uint8_t)(hundreds & -three) * 100);
        uint8_t plain = (c1 == delimiter) | (one & (c2 == delimiter)) |
                        (((two & (tens != 0)) | na) & (c3 == delimiter)) |
                        (three & (hundreds != 0) & (c4 == delimiter));
        ends[i] = bytes[i + 4] == delimiter;
        odd[i] = ends[i] & (plain ^ 1);
    }
}

/* The code of the odd cell that ends at line[end], or CODE_EMPTY if it cannot have one. */
static cell_code odd_code(const char *line, size_t end, char delimiter, code_spellings *spellings) {
    char word[sizeof *spellings->word] = "";
    size_t first = end;
    while (first > 0 && line[first - 1] != delimiter)
        first--;
    if (end - first >= sizeof word)
        return CODE_EMPTY;
    memcpy(word, line + first, end - first);
    double value = 0;
    for (size_t i = 0; i < CODE_ZERO - CODE_SPELT; i++) {
        char *known = spellings->word[i];
        if (!*known && (is_usual_missing_word(word) || parse_real(word, &value)))
            memcpy(known, word, sizeof word);
        if (!memcmp(known, word, sizeof word))
            return (cell_code)(CODE_SPELT + i);
    }
    return CODE_EMPTY;
}

bool line_as_codes(const char *line, size_t length, char delimiter, size_t width,
                   code_spellings *spellings, cell_code *codes) {
    if (isalnum((unsigned char)delimiter) || length < width)
        return false;
    if (length == 2 * width - 1 && single_digits(line, delimiter, width, codes))
        return true;
    uint8_t bytes[BEHIND + CHUNK], ends[CHUNK], odd[CHUNK];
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
        code_endings(bytes, judged, (uint8_t)delimiter, code, ends, odd);
        for (uint8_t *at = odd; (at = memchr(at, 1, judged - (size_t)(at - odd))); at++) {
            size_t i = (size_t)(at - odd);
            code[i] = odd_code(line, done + i, delimiter, spellings);
            if (code[i] == CODE_EMPTY)
                return false;
        }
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
