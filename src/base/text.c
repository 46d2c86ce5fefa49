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
        (void)snprintf(out.digits, sizeof out.digits, "%lld", (long long)value);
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

mfgmix_status parse_choice(const char *word, const char *choices, int *index) {
    const char *at = choices;
    for (int i = 0; *at; i++) {
        size_t length = strcspn(at, "|");
        if (strlen(word) == length && !strncasecmp(at, word, length)) {
            *index = i;
            return MFGMIX_OK;
        }
        at += length + (at[length] == '|');
    }
    return bad_input("'%s' is not one of %s", word, choices);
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
