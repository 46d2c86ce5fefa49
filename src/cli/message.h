/* A message in its parts: plain text, options with any value to give, classes and files. The
   program puts the user's names in the place of class numbers, and the Python and R packages get
   the parts as JSON, to name their own arguments. */
#ifndef MFGMIX_CLI_MESSAGE_H
#define MFGMIX_CLI_MESSAGE_H

#include "base/class_names.h"
#include "cli/arguments.h"

typedef struct {
    const arguments *args;
    const class_names *classes;
} message_context;

void append_message(const message_context *context, const char *message, text *out);
/* One line, without its end. The message must have no control characters. */
void append_message_as_json(const message_context *context, const char *level, const char *message,
                            text *out);

#endif
