#include "cli/message.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#define NAME_LETTERS "abcdefghijklmnopqrstuvwxyz0123456789-"
#define DIGITS "0123456789"

typedef struct {
    enum { PART_TEXT, PART_OPTION, PART_CLASS, PART_FILE } kind;
    const char *start;
    size_t length;
    const char *name;  /* of the option, or of the option that names the file */
    const char *value; /* of the option, or the number of the class; it runs to the part's end */
} part;

static const option_spec *option_at(const char *word) {
    const size_t length = strspn(word, NAME_LETTERS);
    for (const option_spec *option = OPTIONS; option->name; option++)
        if (strlen(option->name) == length && !strncmp(option->name, word, length))
            return option;
    return NULL;
}

/* The length of a word as append_for_shell() writes it, without the punctuation after it. */
static size_t shell_word_length(const char *word) {
    size_t length = 0;
    for (bool quoted = false; word[length] && (quoted || !strchr(" ;)", word[length])); length++) {
        length += !quoted && word[length] == '\\' && word[length + 1];
        quoted ^= word[length] == '\'' && (quoted || !length || word[length - 1] != '\\');
    }
    return length - (length && strchr(",.", word[length - 1]));
}

/* A word after an option is its value if it is a number, a choice or in quotes. In a list of
   options to paste, so is any word that ends its clause. */
static size_t value_length(const option_spec *option, const char *word, bool is_pasted) {
    const size_t length = option->argument ? shell_word_length(word) : 0;
    const char *after = word + length;
    char copy[32];
    (void)snprintf(copy, sizeof copy, "%.*s", (int)length, word);
    const bool is_last = !*after || strchr(";,.", *after) || !strncmp(after, " --", 3);
    return length && strncmp(word, "--", 2) != 0 &&
                   (strchr("'" DIGITS, *word) || is_among(copy, option->argument) ||
                    (is_pasted && is_last))
               ? length
               : 0;
}

static bool follows(const char *message, const char *at, const char *words) {
    const size_t length = strlen(words);
    return (size_t)(at - message) >= length && !strncmp(at - length, words, length);
}

static part option_part(const char *message, const char *at, const part *before) {
    /* After its place in a config, an option has no dashes. */
    const bool is_key = before->kind == PART_FILE && before->start + before->length == at;
    const char *name = is_key ? at : at + 2;
    const option_spec *option = is_key || !strncmp(at, "--", 2) ? option_at(name) : NULL;
    const char *end = option ? name + strlen(option->name) : at;
    if (!option || (is_key && *end != ':'))
        return (part){0};
    const bool is_pasted =
        follows(message, at, "give ") || follows(message, at, "file with ") ||
        (before->kind == PART_OPTION && before->start + before->length + 1 == at);
    const size_t length = *end == ' ' ? value_length(option, end + 1, is_pasted) : 0;
    return (part){PART_OPTION, at, (size_t)(end - at) + (length ? length + 1 : 0), option->name,
                  length ? end + 1 : NULL};
}

static part class_part(const char *at) {
    const size_t word = !strncmp(at, "class ", 6) ? 6 : !strncmp(at, "component ", 10) ? 10 : 0;
    const size_t digits = word ? strspn(at + word, DIGITS) : 0;
    return digits ? (part){PART_CLASS, at, word + digits, NULL, at + word} : (part){0};
}

static part file_part(const arguments *args, const char *at) {
    static const char *const names[] = {"input", "model", "config"};
    const char *paths[] = {value_of(args, "input"), value_of(args, "model"), args->file};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        size_t length = paths[i] ? strlen(paths[i]) : 0;
        /* NOLINTNEXTLINE(bugprone-not-null-terminated-result): the path is only a prefix. */
        if (!length || strncmp(at, paths[i], length) != 0 || !strchr(":;, ", at[length]))
            continue;
        if (paths[i] == args->file && !strncmp(at + length, ": line ", 7)) {
            length += 7 + strspn(at + length + 7, DIGITS);
            length += strspn(at + length, ": ");
        }
        return (part){PART_FILE, at, length, names[i], NULL};
    }
    return (part){0};
}

/* What is in quotes is the user's own text. */
static const char *skip_quoted(const char *at) {
    for (const char *end = at; *at == '\'' && (end = strchr(end + 1, '\''));)
        if (!isalnum((unsigned char)end[1]))
            return end;
    return at;
}

/* The first part from `at` on that is not plain text, or an empty one at the message's end. */
static part find_part(const arguments *args, const char *message, const char *at,
                      const part *before) {
    for (; *at; at++) {
        if (at > message && !strchr(" (", at[-1]))
            continue;
        part found = file_part(args, at);
        found = found.length ? found : option_part(message, at, before);
        found = found.length ? found : class_part(at);
        if (found.length)
            return found;
        at = skip_quoted(at);
    }
    return (part){.start = at};
}

static void append_part(const class_names *classes, part p, text *out) {
    if (p.kind != PART_CLASS) {
        text_append(out, p.start, p.length);
        return;
    }
    text_print(out, classes->count ? "%.*s'%s'" : "%.*s%s", (int)(p.value - p.start), p.start,
               class_name(classes, strtoul(p.value, NULL, 10)));
}

void append_message(const message_context *context, const char *message, text *out) {
    part p = {0};
    for (const char *at = message; *at; at = p.start + p.length) {
        p = find_part(context->args, message, at, &p);
        text_append(out, at, (size_t)(p.start - at));
        append_part(context->classes, p, out);
    }
}

static void append_json_string(const char *string, text *out) {
    text_append(out, "\"", 1);
    for (; *string; string++) {
        text_append(out, "\\", *string == '"' || *string == '\\');
        text_append(out, string, 1);
    }
    text_append(out, "\"", 1);
}

/* The items of an option's value, without the shell's quotes. */
static void append_json_values(part p, text *out) {
    text list = {0};
    bool quoted = false;
    for (const char *at = p.value; at < p.start + p.length; at++) {
        const bool is_escaped = !quoted && *at == '\\';
        at += is_escaped;
        quoted ^= *at == '\'' && !is_escaped;
        text_append(&list, at, *at != '\'' || is_escaped);
    }
    size_t count = 0;
    char **items = split_list(text_string(&list), &count, &out->status);
    text_print(out, ",\"values\":[");
    for (size_t i = 0; !out->status && i < count; i++) {
        text_append(out, ",", i > 0);
        append_json_string(items[i], out);
    }
    text_append(out, "]", 1);
    free_strings(items, count);
    text_free(&list);
}

static void append_json_part(const class_names *classes, part p, text *out) {
    if (p.length == 0)
        return;
    text words = {0};
    append_part(classes, p, &words);
    text_print(out, "%s{\"text\":", !out->status && out->bytes[out->length - 1] == '[' ? "" : ",");
    append_json_string(text_string(&words), out);
    text_free(&words);
    if (p.kind == PART_CLASS)
        text_print(out, ",\"class\":%lu", strtoul(p.value, NULL, 10));
    else if (p.kind != PART_TEXT)
        text_print(out, ",\"%s\":\"%s\"", p.kind == PART_FILE ? "file" : "option", p.name);
    if (p.kind == PART_OPTION && p.value)
        append_json_values(p, out);
    text_append(out, "}", 1);
}

void append_message_as_json(const message_context *context, const char *level, const char *message,
                            text *out) {
    text_print(out, "{\"level\":\"%s\",\"parts\":[", level);
    part p = {0};
    for (const char *at = message; *at; at = p.start + p.length) {
        p = find_part(context->args, message, at, &p);
        append_json_part(context->classes, (part){.start = at, .length = (size_t)(p.start - at)},
                         out);
        append_json_part(context->classes, p, out);
    }
    text_print(out, "]}");
}
