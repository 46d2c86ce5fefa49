#include "cli/console.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

static struct {
    bool speaks, hides_notes, status_shown;
    message_context context;
    text warnings, withheld, messages;
} console;

/* C0 and C1 controls, and the marks that reverse the direction of text, would act on a terminal
   rather than show. A byte that is not UTF-8 has a negative code, and is hidden too. */
static void append_safely(text *out, const char *string) {
    while (*string) {
        int32_t code = 0;
        size_t length = next_character(string, &code);
        bool hidden = code < 0x20 || (code >= 0x7f && code < 0xa0) ||
                      (code >= 0x202a && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
        text_append(out,
                    !hidden                     ? string
                    : strchr("\t\r\n", *string) ? " "
                                                : "?",
                    hidden ? 1 : length);
        string += length;
    }
}

void clear_status(void) {
    if (console.status_shown)
        (void)fputs("\r\033[K", stderr);
    console.status_shown = false;
}

static bool speaks_json(void) {
    return !strcmp(value_of(console.context.args, "messages"), "json");
}

static void keep_line(text *lines, const text *line) {
    text_print(lines, "%s\n", text_string(line));
}

/* An error comes after the levels of notices. */
enum { LEVEL_ERROR = NOTICE_WITHHELD + 1 };

static void take_message(int level, const char *message, bool is_kept) {
    static const char *const names[] = {"note", "warning", "omitted", "withheld", "error"};
    const bool warns = level != LEVEL_ERROR && is_warning((notice_level)level);
    text safe = {0}, plain = {0}, json = {0};
    append_safely(&safe, message);
    append_message(&console.context, text_string(&safe), &plain);
    append_message_as_json(&console.context, names[level], text_string(&safe), &json);
    if (is_kept)
        keep_line(&console.messages, &json);
    if (warns)
        keep_line(&console.warnings, &plain);
    if (level == NOTICE_OMITTED || level == NOTICE_WITHHELD)
        keep_line(&console.withheld, &plain);
    if (console.speaks && (warns || level == LEVEL_ERROR || !console.hides_notes)) {
        clear_status();
        (void)fflush(stdout);
        if (speaks_json())
            (void)fprintf(stderr, "%s\n", text_string(&json));
        else
            (void)fprintf(stderr, "mfgmix: %s%s\n",
                          warns                  ? "warning: "
                          : level == LEVEL_ERROR ? "error: "
                                                 : "",
                          safe.status || plain.status ? "out of memory" : text_string(&plain));
    }
    text_free(&safe);
    text_free(&plain);
    text_free(&json);
}

static void on_notice(notice_level level, const char *message) {
    take_message((int)level, message, true);
}

void console_start(bool speaks, message_context context) {
    console.speaks = speaks;
    console.context = context;
    set_notice_handler(on_notice);
}

void console_hide_notes(void) {
    console.hides_notes = true;
}

mfgmix_status console_flush(void) {
    clear_status();
    if (fflush(stdout) != 0 || ferror(stdout))
        return failure("standard output could not be written: %s", strerror(errno));
    return MFGMIX_OK;
}

void console_finish(void) {
    set_notice_handler(NULL);
    text_free(&console.warnings);
    text_free(&console.withheld);
    text_free(&console.messages);
}

void report_error(const char *message) {
    take_message(LEVEL_ERROR, message, true);
}

void report_step(const char *format, ...) {
    text message = {0};
    va_list values;
    va_start(values, format);
    text_print_arguments(&message, format, values);
    va_end(values);
    take_message(NOTICE_NOTE, text_string(&message), false);
    text_free(&message);
}

const char *console_warnings(void) {
    return text_string(&console.warnings);
}

const char *console_withheld(void) {
    return text_string(&console.withheld);
}

const char *console_messages(void) {
    return text_string(&console.messages);
}

void say(const char *format, ...) {
    if (!console.speaks)
        return;
    text raw = {0}, safe = {0};
    va_list values;
    va_start(values, format);
    text_print_arguments(&raw, format, values);
    va_end(values);
    size_t before = strspn(format, "\n"), length = strlen(format);
    bool after = length > before && format[length - 1] == '\n';
    if (!raw.status) {
        raw.bytes[raw.length - after] = '\0';
        append_safely(&safe, raw.bytes + before);
    }
    clear_status();
    (void)printf("%.*s%s%s", (int)before, format, text_string(&safe), after ? "\n" : "");
    text_free(&raw);
    text_free(&safe);
}

void say_padded(const char *name, size_t width, bool right) {
    bool cut = display_width(name) > width;
    mfgmix_status status = MFGMIX_OK;
    char *shown = format_string(&status, "%.*s%s", (int)bytes_within(name, width - cut), name,
                                cut ? "~" : "");
    int gap = status ? 0 : (int)(width - min_size(width, display_width(shown)));
    say("%*s%s%*s", right ? gap : 0, "", status ? name : shown, right ? 0 : gap, "");
    free(shown);
}

void show_status(const char *line, bool transient) {
    if (!console.speaks)
        return;
    text json = {0};
    if (speaks_json())
        append_message_as_json(&console.context, "progress", line, &json);
    console.status_shown = transient && !json.length;
    (void)fprintf(stderr, console.status_shown ? "\r%s\033[K" : "%s\n",
                  json.length ? json.bytes : line);
    text_free(&json);
}

/* Under mpirun, standard error is always a pipe and standard output always a terminal, but one that
   has a width only if mpirun's own is a terminal. */
size_t terminal_columns(void) {
    struct winsize size;
    int file = getenv("OMPI_COMM_WORLD_SIZE") ? STDOUT_FILENO : STDERR_FILENO;
    const char *kind = getenv("TERM");
    return ioctl(file, TIOCGWINSZ, &size) == 0 && !(kind && !strcmp(kind, "dumb")) ? size.ws_col
                                                                                   : 0;
}
