#include "cli/summary/short_names.h"

#include <string.h>

#include "cli/console.h"

/* Beyond this, names are only compared with those near them. */
enum { MOST_COMPARED = 1000 };

static bool continues_character(char byte) {
    return ((unsigned char)byte & 0xc0) == 0x80;
}

static size_t shared_start(char *const *names, size_t count, size_t i) {
    size_t most = 0;
    for (size_t j = i - min_size(i, MOST_COMPARED); j < min_size(count, i + MOST_COMPARED); j++) {
        size_t length = 0;
        while (names[i][length] && names[i][length] == names[j][length])
            length++;
        most = names[i][length] != names[j][length] ? max_size(most, length) : most;
    }
    return most;
}

/* Cuts so that the byte at `telling` shows, with the start of its word if there is room. */
static void shorten(char *name, size_t telling, size_t width) {
    char *rest = name;
    size_t room = width, head = bytes_within(name, width / 3);
    if (telling >= bytes_within(name, width - 1)) {
        size_t from = telling;
        while (from > head + 1 && (continues_character(name[from]) ||
                                   (name[from - 1] != ' ' && telling - from < width / 4)))
            from--;
        name[head] = '~';
        rest = memmove(name + head + 1, name + from, strlen(name + from) + 1);
        room -= width / 3 + 1;
    }
    if (display_width(rest) > room)
        memcpy(rest + bytes_within(rest, room - 1), "~", 2);
}

void say_among(char *const *names, size_t count, size_t i, size_t width) {
    mfgmix_status status = MFGMIX_OK;
    bool is_long = width >= 12 && display_width(names[i]) > width;
    char *shown = is_long ? copy_string(names[i], &status) : NULL;
    if (shown)
        shorten(shown, shared_start(names, count, i), width);
    say_padded(shown ? shown : names[i], width, false);
    free(shown);
}
