/* What the user sees. Only rank 0 prints, and control characters never reach the terminal. */
#ifndef MFGMIX_CLI_CONSOLE_H
#define MFGMIX_CLI_CONSOLE_H

#include "cli/message.h"
#include "io/source/words.h"

/* Also routes the library's notices to standard error. The context is borrowed, and may be filled
   in later. */
void console_start(bool speaks, message_context context);
void console_hide_notes(void);
/* Fails if standard output could not be written. */
mfgmix_status console_flush(void);
void console_finish(void);

/* To standard output. The only line breaks are those at the start and end of the format. */
void say(const char *format, ...) PRINTF_LIKE(1);
/* A name in a column of `width` characters, cut short if need be. */
void say_padded(const char *name, size_t width, bool right);

void report_error(const char *message);
/* A note about this launch alone, which no file keeps. */
void report_step(const char *format, ...) PRINTF_LIKE(1);
/* The warnings so far, one a line. */
const char *console_warnings(void);
/* Likewise, the reasons why numbers are not reported. */
const char *console_withheld(void);
/* Every message so far, as lines of JSON. */
const char *console_messages(void);

/* A line on standard error. If `transient`, the next thing printed replaces it. */
void show_status(const char *line, bool transient);
void clear_status(void);
/* The width of the user's terminal, or 0 if the output goes to a file. */
size_t terminal_columns(void);

#endif
