/* The commands and their options. Parsing, defaults, help, configs, the library's options, the
   manual page and shell completion all come from these tables. */
#ifndef MFGMIX_OPTIONS_OPTION_TABLE_H
#define MFGMIX_OPTIONS_OPTION_TABLE_H

#include <stdbool.h>
#include <stddef.h>

typedef enum {
    FIT,
    SELECT,
    PREDICT,
    SAMPLE,
    CONVERT,
    BOOTSTRAP,
    RELATE,
    SOLVE,
    INFO,
    N_COMMANDS
} command_id;

typedef struct {
    const char *name, *usage, *summary, *example;
} command_spec;

enum {
    IS_PATH = 1,          /* relative to the config that gives it */
    MAY_BE_PATH = 2,      /* a column, a dataset, or such a path */
    DECIDES = 4,          /* a change forbids resuming */
    THIS_LAUNCH = 8,      /* says nothing about the outcome, so it stays out of the stored config */
    FROM_FIT = 16,        /* unless it is given, it is what the model was fitted with */
    FROM_SAME_INPUT = 32, /* likewise, when the input is the very file of that fit */
    OF_GAME = 64,   /* a real in the game_rules, which a file stores as an attribute of its model */
    TO_SELECT = 128 /* as FROM_FIT, for select alone */
};

/* Where an option of a fit goes in the settings, and what it may be. */
typedef struct {
    enum {
        BINDS_NOTHING,
        BINDS_REAL,
        BINDS_REAL_OR_AUTO, /* `second` is a bool that says auto */
        BINDS_COUNT,        /* 0 for auto, if that is the default */
        BINDS_RANGE,        /* `second` is the upper end */
        BINDS_CHOICE,       /* an enum or a bool, in the order of the argument's choices */
        BINDS_KERNEL
    } kind;
    size_t offset, size, second;
    double reals[2]; /* the least and the most */
    size_t counts[2];
} option_binding;

typedef struct {
    const char *name;
    char letter;
    const char *argument; /* NULL for a switch; choices are separated by '|' */
    const char *fallback; /* the default, or NULL */
    unsigned commands;    /* a bit for each */
    unsigned traits;
    const char *help;
    const char *heading; /* of the group that starts here */
    option_binding binding;
} option_spec;

enum { MOST_OPTIONS = 160 };

extern const command_spec COMMANDS[N_COMMANDS];
/* Ends with an entry that has no name. */
extern const option_spec OPTIONS[];

static inline bool applies_to(const option_spec *option, command_id command) {
    return option->commands >> command & 1;
}

#endif
