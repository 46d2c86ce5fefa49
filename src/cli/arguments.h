/* The options of one launch, from the command line and a config. */
#ifndef MFGMIX_CLI_ARGUMENTS_H
#define MFGMIX_CLI_ARGUMENTS_H

#include "base/text.h"
#include "options/option_table.h"

typedef struct {
    char *value;    /* NULL unless given; a switch is "true" or "false" */
    char *origin;   /* "FILE: line N", or NULL for the command line */
    char *folder;   /* of that file */
    bool inherited; /* from the fit of a model */
    char *stored;   /* if set, what a result's config has in place of the value */
} argument;

typedef struct {
    command_id command;
    const char *file; /* the one word that is not an option */
    argument given[MOST_OPTIONS];
} arguments;

/* argv[0] is the command. Free the result even on failure. */
mfgmix_status parse_arguments(command_id command, int argc, char **argv, arguments *out);
void arguments_free(arguments *args);

/* The option with exactly this name, or a failure that suggests the nearest for the command. */
mfgmix_status find_option(command_id command, const char *name, const option_spec **option);
/* Records a value, replacing any earlier one. */
mfgmix_status set_argument(arguments *args, const option_spec *option, const char *value,
                           const char *origin, const char *folder);

/* Whether repeats of the option add to its list. */
bool adds_up(const option_spec *option);
/* Adds to the list that the option already has. */
mfgmix_status extend_argument(arguments *args, const option_spec *option, const char *value);

/* These take the name of an option that exists. */

const argument *argument_of(const arguments *args, const char *name);
/* As given, or the default, or NULL. */
const char *value_of(const arguments *args, const char *name);
bool is_on(const arguments *args, const char *name);
mfgmix_status require(const arguments *args, const char *name);
/* Puts the option, and where it was given, before the message of a failure. */
mfgmix_status blame(const arguments *args, const char *name, mfgmix_status status);

/* Each leaves *value alone if the option has no value. */
mfgmix_status count_of(const arguments *args, const char *name, size_t low, size_t high,
                       size_t *value);
mfgmix_status choice_of(const arguments *args, const char *name, int *value);

#endif
