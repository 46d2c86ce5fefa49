#include "cli/console.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

static struct {
    bool speaks, hides_notes, status_shown;
    text warnings, withheld;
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

static void complain(const char *kind, const char *message) {
    if (!console.speaks)
        return;
    text safe = {0};
    append_safely(&safe, message);
    clear_status();
    (void)fflush(stdout);
    (void)fprintf(stderr, "mfgmix: %s%s\n", kind,
                  safe.status ? "out of memory" : text_string(&safe));
    text_free(&safe);
}

static void keep_line(text *lines, const char *message) {
    append_safely(lines, message);
    text_append(lines, "\n", 1);
}

static void on_notice(notice_level level, const char *message) {
    if (is_warning(level))
        keep_line(&console.warnings, message);
    if (level == NOTICE_OMITTED || level == NOTICE_WITHHELD)
        keep_line(&console.withheld, message);
    if (is_warning(level) || !console.hides_notes)
        complain(is_warning(level) ? "warning: " : "", message);
}

void console_start(bool speaks) {
    console.speaks = speaks;
    set_notice_handler(on_notice);
}

void console_hide_notes(void) {
    console.hides_notes = true;
}

mfgmix_status console_finish(void) {
    clear_status();
    text_free(&console.warnings);
    text_free(&console.withheld);
    if (fflush(stdout) != 0 || ferror(stdout))
        return failure("standard output could not be written: %s", strerror(errno));
    return MFGMIX_OK;
}

void report_error(const char *message) {
    complain("error: ", message);
}

const char *console_warnings(void) {
    return text_string(&console.warnings);
}

const char *console_withheld(void) {
    return text_string(&console.withheld);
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
    (void)fprintf(stderr, transient ? "\r%s\033[K" : "%s\n", line);
    console.status_shown = transient;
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
