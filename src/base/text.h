/* Growing strings, and numbers to and from text. */
#ifndef MFGMIX_BASE_TEXT_H
#define MFGMIX_BASE_TEXT_H

#include <stdarg.h>

#include "base/memory.h"

/* Starts zeroed. Once `status` is a failure, appending does nothing. */
typedef struct {
    char *bytes;
    size_t length, capacity;
    mfgmix_status status;
} text;

void text_append(text *out, const void *bytes, size_t length);
void text_print(text *out, const char *format, ...) PRINTF_LIKE(2);
void text_print_arguments(text *out, const char *format, va_list arguments);
const char *text_string(const text *in);
void text_free(text *in);

/* A new string, under the conventions of allocate(). */
char *format_string(mfgmix_status *status, const char *format, ...) PRINTF_LIKE(2);

typedef struct {
    char digits[32];
} numeral;

/* The shortest decimal form that reads back as `value`. */
numeral numeral_of(double value);

/* Each accepts only a whole string that is a finite decimal number. */
bool parse_real(const char *string, double *value);
bool parse_count(const char *string, uint64_t *value);

/* Splits at commas, trims spaces, and honours double quotes. Release with free_strings(). */
char **split_list(const char *list, size_t *count, mfgmix_status *status);

/* Appends an item to such a list. */
void append_item(text *list, const char *item);
/* Appends a word as it must be typed for a shell. */
void append_for_shell(text *out, const char *word);

/* The position of `word` among `choices`, which are separated by '|', or a failure. */
mfgmix_status parse_choice(const char *word, const char *choices, int *index);
/* Whether it is there at all. This leaves the message of a failure alone. */
bool is_among(const char *word, const char *choices);

/* Single-character edits between the first 63 bytes of each, ignoring ASCII case. */
size_t edit_distance(const char *a, const char *b);

static inline const char *plural(size_t count) {
    return count == 1 ? "" : "s";
}

#endif
