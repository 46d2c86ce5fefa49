/* The commands and their options. Parsing, help, configs, the manual page and shell completion all
   come from these tables. */
#ifndef MFGMIX_CLI_OPTION_TABLE_H
#define MFGMIX_CLI_OPTION_TABLE_H

#include <stdbool.h>
#include <stddef.h>

typedef enum { FIT, PREDICT, SAMPLE, CONVERT, BOOTSTRAP, SOLVE, INFO, N_COMMANDS } command_id;

typedef struct {
    const char *name, *usage, *summary, *example;
} command_spec;

enum {
    IS_PATH = 1,         /* relative to the config that gives it */
    MAY_BE_PATH = 2,     /* a column, a dataset, or such a path */
    DECIDES = 4,         /* a change forbids resuming */
    THIS_LAUNCH = 8,     /* says nothing about the outcome, so it stays out of the stored config */
    FROM_FIT = 16,       /* unless it is given, it is what the model was fitted with */
    FROM_SAME_INPUT = 32 /* likewise, when the input is the very file of that fit */
};

typedef struct {
    const char *name;
    char letter;
    const char *argument; /* NULL for a switch; choices are separated by '|' */
    const char *fallback; /* the default, or NULL */
    unsigned commands;    /* a bit for each */
    unsigned traits;
    const char *help;
    const char *heading; /* of the group that starts here */
} option_spec;

enum { MOST_OPTIONS = 64 };

extern const command_spec COMMANDS[N_COMMANDS];
/* Ends with an entry that has no name. */
extern const option_spec OPTIONS[];

static inline bool applies_to(const option_spec *option, command_id command) {
    return option->commands >> command & 1;
}

#endif
