/* Failures and notices. Nothing here prints. */
#ifndef MFGMIX_BASE_STATUS_H
#define MFGMIX_BASE_STATUS_H

#include <mfgmix/types.h>
#include <stdbool.h>

#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

enum { MESSAGE_SIZE = 2048 };

/* Sets this thread's message. The arguments may include failure_message() itself. */
void set_failure_message(const char *format, ...) PRINTF_LIKE(1);
const char *failure_message(void);

/* Expressions that set the message and give the status. */
#define failure(...) (set_failure_message(__VA_ARGS__), (mfgmix_status)MFGMIX_FAILURE)
#define bad_input(...) (set_failure_message(__VA_ARGS__), (mfgmix_status)MFGMIX_BAD_INPUT)

/* Puts "place: " before the message if `status` is a failure. Returns `status`. */
mfgmix_status failed_at(mfgmix_status status, const char *place);

/* The last two say why a number is not reported, and a result keeps them for its summary. A number
   is withheld if the user would count on having it, which deserves a warning. It is only omitted
   if its absence is routine. */
typedef enum { NOTICE_NOTE, NOTICE_WARNING, NOTICE_OMITTED, NOTICE_WITHHELD } notice_level;

static inline bool is_warning(notice_level level) {
    return level == NOTICE_WARNING || level == NOTICE_WITHHELD;
}

typedef void (*notice_handler)(notice_level level, const char *message);

/* Notices go to this thread's handler, or nowhere. The program shows those of rank 0, so raise a
   notice there or everywhere. Returns the previous handler. */
notice_handler set_notice_handler(notice_handler handler);
void notice(notice_level level, const char *format, ...) PRINTF_LIKE(2);

#endif
