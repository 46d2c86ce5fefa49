#include "base/text.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

static bool make_room(text *out, size_t length) {
    out->bytes = reserve(out->bytes, &out->capacity, out->length + length + 1, 1, &out->status);
    return !out->status;
}

void text_append(text *out, const void *bytes, size_t length) {
    if (!make_room(out, length))
        return;
    if (length)
        memcpy(out->bytes + out->length, bytes, length);
    out->length += length;
    out->bytes[out->length] = '\0';
}

void text_print_arguments(text *out, const char *format, va_list arguments) {
    va_list again;
    va_copy(again, arguments);
    int length = vsnprintf(NULL, 0, format, again);
    va_end(again);
    if (length < 0)
        out->status = failure("a text is too long to format");
    else if (make_room(out, (size_t)length))
        out->length +=
            (size_t)vsnprintf(out->bytes + out->length, (size_t)length + 1, format, arguments);
}

void text_print(text *out, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    text_print_arguments(out, format, arguments);
    va_end(arguments);
}

const char *text_string(const text *in) {
    return in->length ? in->bytes : "";
}

void text_free(text *in) {
    free(in->bytes);
    *in = (text){0};
}

char *format_string(mfgmix_status *status, const char *format, ...) {
    text out = {.status = *status};
    va_list arguments;
    va_start(arguments, format);
    text_print_arguments(&out, format, arguments);
    va_end(arguments);
    *status = out.status;
    return out.bytes;
}

numeral numeral_of(double value) {
    numeral out;
    if (value == floor(value) && fabs(value) <= 0x1p53) {
        size_t length = value < 0;
        uint64_t whole = (uint64_t)fabs(value);
        for (uint64_t rest = whole; rest > 0 || length == 0; rest /= 10)
            length++;
        out.digits[length] = '\0';
        for (; length > 0; whole /= 10)
            out.digits[--length] = (char)('0' + whole % 10);
        out.digits[0] = value < 0 ? '-' : out.digits[0];
        return out;
    }
    for (int precision = 15; precision <= 17; precision++) {
        (void)snprintf(out.digits, sizeof out.digits, "%.*g", precision, value);
        if (strtod(out.digits, NULL) == value)
            break;
    }
    return out;
}

bool parse_real(const char *string, double *value) {
    if (!*string || string[strspn(string, "0123456789+-.eE")])
        return false;
    char *end = NULL;
    *value = strtod(string, &end);
    return !*end && isfinite(*value);
}

bool parse_count(const char *string, uint64_t *value) {
    if (!*string || string[strspn(string, "0123456789")])
        return false;
    errno = 0;
    *value = strtoull(string, NULL, 10);
    return errno == 0;
}

/* Copies the item at *list into `item` and leaves *list at the comma or the end. */
static void take_item(const char **list, text *item) {
    const char *at = *list + strspn(*list, " \t");
    size_t kept = 0;
    bool quoted = *at == '"';
    for (at += quoted; *at && (quoted || *at != ','); at++) {
        if (quoted && *at == '"' && at[1] != '"') {
            quoted = false;
            continue;
        }
        at += quoted && *at == '"';
        text_append(item, at, 1);
        if (quoted || !isspace((unsigned char)*at))
            kept = item->length;
    }
    item->length = kept;
    text_append(item, "", 0);
    *list = at;
}

char **split_list(const char *list, size_t *count, mfgmix_status *status) {
    char **items = NULL;
    size_t capacity = 0;
    *count = 0;
    do {
        items = reserve(items, &capacity, *count + 1, sizeof *items, status);
        if (*status)
            break;
        text item = {0};
        take_item(&list, &item);
        items[(*count)++] = item.bytes;
        *status = item.status;
    } while (*list++);
    return items;
}

void append_item(text *list, const char *item) {
    bool quoted = strpbrk(item, ",\"") != NULL;
    text_print(list, "%s%s", list->length ? "," : "", quoted ? "\"" : "");
    for (; *item; item++) {
        text_append(list, item, 1);
        text_append(list, item, *item == '"');
    }
    text_append(list, "\"", quoted);
}

void append_for_shell(text *out, const char *word) {
    bool plain = *word != '\0';
    for (const char *at = word; *at; at++)
        plain = plain && (isalnum((unsigned char)*at) || strchr("-_.,=:/+", *at));
    text_append(out, "'", !plain);
    for (; *word; word++)
        text_append(out, *word == '\'' ? "'\\''" : word, *word == '\'' ? 4 : 1);
    text_append(out, "'", !plain);
}

static int place_among(const char *word, const char *choices) {
    size_t wanted = strlen(word);
    for (int i = 0; *choices; i++) {
        size_t length = strcspn(choices, "|");
        if (wanted == length && !strncasecmp(choices, word, length))
            return i;
        choices += length + (choices[length] == '|');
    }
    return -1;
}

mfgmix_status parse_choice(const char *word, const char *choices, int *index) {
    int place = place_among(word, choices);
    if (place < 0)
        return bad_input("'%s' is not one of %s", word, choices);
    *index = place;
    return MFGMIX_OK;
}

bool is_among(const char *word, const char *choices) {
    return place_among(word, choices) >= 0;
}

size_t edit_distance(const char *a, const char *b) {
    enum { LONGEST = 63 };
    size_t a_length = strnlen(a, LONGEST), b_length = strnlen(b, LONGEST), row[LONGEST + 1];
    for (size_t j = 0; j <= b_length; j++)
        row[j] = j;
    for (size_t i = 1; i <= a_length; i++) {
        size_t diagonal = row[0];
        row[0] = i;
        for (size_t j = 1; j <= b_length; j++) {
            bool differ = tolower((unsigned char)a[i - 1]) != tolower((unsigned char)b[j - 1]);
            size_t best = min_size(diagonal + differ, min_size(row[j], row[j - 1]) + 1);
            diagonal = row[j];
            row[j] = best;
        }
    }
    return row[b_length];
}
