/* Failures and notices. Nothing here prints. */
#ifndef MFGMIX_BASE_STATUS_H
#define MFGMIX_BASE_STATUS_H

#include <mfgmix/types.h>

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

typedef enum { NOTICE_NOTE, NOTICE_WARNING } notice_level;
typedef void (*notice_handler)(notice_level level, const char *message);

/* Notices go to this thread's handler, or nowhere. The program shows those of rank 0, so raise a
   notice there or everywhere. Returns the previous handler. */
notice_handler set_notice_handler(notice_handler handler);
void notice(notice_level level, const char *format, ...) PRINTF_LIKE(2);

#endif
