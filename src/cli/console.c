#include "cli/console.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "io/source/words.h"

static struct {
    bool speaks, hides_notes, status_shown;
    text warnings, withheld;
} console;

/* The length of a character that would act on a terminal rather than show: C0 and C1 controls, and
   the marks that reverse the direction of text. */
static size_t control_length(const unsigned char *at) {
    if (at[0] < 0x20 || at[0] == 0x7f)
        return 1;
    if (at[0] == 0xc2 && at[1] >= 0x80 && at[1] < 0xa0)
        return 2;
    bool overrides = at[0] == 0xe2 && ((at[1] == 0x80 && at[2] >= 0xaa && at[2] <= 0xae) ||
                                       (at[1] == 0x81 && at[2] >= 0xa6 && at[2] <= 0xa9));
    return overrides ? 3 : 0;
}

static void append_safely(text *out, const char *string) {
    char *valid = as_utf8(string, &out->status);
    for (const char *at = valid; at && *at;) {
        size_t control = control_length((const unsigned char *)at);
        text_append(out, !control ? at : strchr("\t\r\n", *at) ? " " : "?", 1);
        at += control ? control : 1;
    }
    free(valid);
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

static bool starts_character(char byte) {
    return ((unsigned char)byte & 0xc0) != 0x80;
}

size_t display_width(const char *name) {
    size_t width = 0;
    for (; *name; name++)
        width += starts_character(*name);
    return width;
}

void say_padded(const char *name, size_t width, bool right) {
    size_t full = display_width(name), shown = full > width ? width - 1 : full, bytes = 0;
    for (size_t seen = 0; name[bytes] && (seen += starts_character(name[bytes])) <= shown;)
        bytes++;
    int gap = full < width ? (int)(width - full) : 0;
    say("%*s%.*s%s%*s", right ? gap : 0, "", (int)bytes, name, full > width ? "~" : "",
        right ? 0 : gap, "");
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
