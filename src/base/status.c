#include "base/status.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static _Thread_local char message[MESSAGE_SIZE];
static _Thread_local notice_handler current_handler;

void set_failure_message(const char *format, ...) {
    char fresh[MESSAGE_SIZE] = "";
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(fresh, sizeof fresh, format, arguments);
    va_end(arguments);
    memcpy(message, fresh, sizeof message);
}

const char *failure_message(void) {
    return message;
}

mfgmix_status failed_at(mfgmix_status status, const char *place) {
    if (status)
        set_failure_message("%s: %s", place, message);
    return status;
}

notice_handler set_notice_handler(notice_handler handler) {
    notice_handler previous = current_handler;
    current_handler = handler;
    return previous;
}

void notice(notice_level level, const char *format, ...) {
    if (!current_handler)
        return;
    char line[MESSAGE_SIZE] = "";
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    current_handler(level, line);
}
