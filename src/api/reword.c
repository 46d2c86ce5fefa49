#include "api/reword.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "options/option_table.h"

#define WORD_LETTERS "abcdefghijklmnopqrstuvwxyz0123456789-"

/* Where one begins with another, the longer comes first. */
static const struct {
    const char *flag, *meaning;
} FUNCTIONS[] = {{"--init from this result", "mfgmix_fit_from with this model"},
                 {"--init", "the start"},
                 {"--shape HxW", "mfgmix_dataset_set_shape"},
                 {"--shape", "mfgmix_dataset_set_shape"},
                 {"--covariates", "mfgmix_dataset_set_covariates"},
                 {"--family multinomial", "the multinomial family"}};

static void append(reworded *out, const char *format, ...) PRINTF_LIKE(2);
static void append(reworded *out, const char *format, ...) {
    size_t used = strlen(out->text);
    va_list values;
    va_start(values, format);
    (void)vsnprintf(out->text + used, sizeof out->text - used, format, values);
    va_end(values);
}

static const option_spec *option_at(const char *word) {
    size_t length = strspn(word, WORD_LETTERS);
    for (const option_spec *option = OPTIONS; option->name; option++)
        if (strlen(option->name) == length && !strncmp(option->name, word, length))
            return option;
    return NULL;
}

/* The length of the word at `at` if it is a number or one of the option's choices, and otherwise 0.
 */
static size_t value_length(const option_spec *option, const char *at) {
    size_t length = strspn(at, WORD_LETTERS);
    if (*at >= '0' && *at <= '9')
        return length;
    for (const char *choice = option->argument; choice; choice = strchr(choice, '|')) {
        choice += *choice == '|';
        if (strcspn(choice, "|") == length && !strncmp(choice, at, length))
            return length;
    }
    return 0;
}

/* Returns how much of the message it took the place of, which is 0 if `at` is no flag. */
static size_t reword_flag(const char *at, reworded *out) {
    const option_spec *option = strncmp(at, "--", 2) ? NULL : option_at(at + 2);
    if (!option)
        return 0;
    for (size_t i = 0; i < sizeof FUNCTIONS / sizeof *FUNCTIONS; i++)
        if (!strncmp(at, FUNCTIONS[i].flag, strlen(FUNCTIONS[i].flag))) {
            append(out, "%s", FUNCTIONS[i].meaning);
            return strlen(FUNCTIONS[i].flag);
        }
    char *advice = strrchr(out->text, ';');
    if (!option->binding.kind && advice) {
        *advice = '\0';
        return strcspn(at, ";");
    }
    size_t length = 2 + strlen(option->name);
    bool has_value = at[length] == ' ' && value_length(option, at + length + 1);
    append(out, "option \"%s\"%s", option->name, has_value ? " =" : "");
    return length;
}

reworded reword(const char *message) {
    reworded out = {""};
    for (const char *at = message; *at;) {
        size_t taken = at == message || strchr(" (", at[-1]) ? reword_flag(at, &out) : 0;
        if (!taken)
            append(&out, "%c", *at);
        at += taken ? taken : 1;
    }
    return out;
}
