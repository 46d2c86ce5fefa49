#include "cli/arguments.h"

#include <assert.h>
#include <getopt.h>
#include <stdio.h>
#include <string.h>

#include "options/settings.h"

enum { FIRST_LONG_CODE = 256 };

static const option_spec *option_named(const char *name) {
    const option_spec *option = OPTIONS;
    while (option->name && strcmp(option->name, name) != 0)
        option++;
    return option->name ? option : NULL;
}

mfgmix_status find_option(command_id command, const char *name, const option_spec **option) {
    *option = option_named(name);
    if (*option && applies_to(*option, command))
        return MFGMIX_OK;
    if (*option)
        return bad_input("the option --%s does not apply to %s; see mfgmix %s --help", name,
                         COMMANDS[command].name, COMMANDS[command].name);
    const char *nearest = "help";
    size_t least = SIZE_MAX;
    for (const option_spec *other = OPTIONS; other->name; other++) {
        bool extends = strlen(name) > 2 && strstr(other->name, name);
        size_t distance = edit_distance(name, other->name) + (extends ? 0 : 64);
        if (name[0] == other->letter && !name[1])
            distance = 0;
        if (applies_to(other, command) && distance < least) {
            least = distance;
            nearest = other->name;
        }
    }
    return bad_input("unknown option '%s'; did you mean --%s?", name, nearest);
}

static void argument_free(argument *slot) {
    free(slot->value);
    free(slot->origin);
    free(slot->folder);
    free(slot->stored);
    *slot = (argument){0};
}

mfgmix_status set_argument(arguments *args, const option_spec *option, const char *value,
                           const char *origin, const char *folder) {
    mfgmix_status status = MFGMIX_OK;
    bool relative = folder && option->traits & IS_PATH && value[0] != '/';
    argument fresh = {
        format_string(&status, "%s%s%s", relative ? folder : "", relative ? "/" : "", value),
        origin ? copy_string(origin, &status) : NULL, folder ? copy_string(folder, &status) : NULL,
        false, NULL};
    argument *slot = &args->given[option - OPTIONS];
    argument_free(slot);
    *slot = fresh;
    return status;
}

bool adds_up(const option_spec *option) {
    static const char *const lists[] = {
        "missing", "also-missing", "blank-as", "state-order", "as-text",
        "id",      "covariates",   "factors",  "outcomes",    "exclude-columns"};
    for (size_t i = 0; i < sizeof lists / sizeof *lists; i++)
        if (!strcmp(option->name, lists[i]))
            return true;
    return false;
}

mfgmix_status extend_argument(arguments *args, const option_spec *option, const char *value) {
    mfgmix_status status = MFGMIX_OK;
    argument *slot = &args->given[option - OPTIONS];
    char *longer = format_string(&status, "%s,%s", slot->value, value);
    free(status ? longer : slot->value);
    slot->value = status ? slot->value : longer;
    return status;
}

/* getopt_long accepts abbreviations, which a later option could make ambiguous, so they are
   refused. `word` is the argument that it has just looked at. */
static mfgmix_status take_option(arguments *args, int code, const char *word) {
    char name[80];
    if (!strncmp(word, "--", 2))
        (void)snprintf(name, sizeof name, "%.*s", (int)strcspn(word + 2, "="), word + 2);
    else
        (void)snprintf(name, sizeof name, "%s", word + 1);
    const option_spec *option = OPTIONS;
    int letter = code == ':' ? optopt : code;
    while (option->name && option->letter != letter)
        option++;
    /* A long name after one dash would otherwise be read as a letter and its value. */
    if (word[1] != '-' && option_named(name))
        return bad_input("unknown option '%s'; did you mean --%s?", word, name);
    mfgmix_status status =
        find_option(args->command, word[1] != '-' && option->name ? option->name : name, &option);
    if (status)
        return status;
    if (code == '?')
        return bad_input("--%s takes no value", option->name);
    bool is_list = option->argument && !strcmp(option->name, "missing");
    bool is_attached = word[1] == '-' && strchr(word, '=');
    if (option->argument &&
        (code == ':' || (!*optarg && !is_list) || (!strncmp(optarg, "--", 2) && !is_attached)))
        return bad_input("--%s needs a value: %s", option->name, option->argument);
    if (adds_up(option) && args->given[option - OPTIONS].value)
        return extend_argument(args, option, optarg);
    return set_argument(args, option, option->argument ? optarg : "true", NULL, NULL);
}

mfgmix_status parse_arguments(command_id command, int argc, char **argv, arguments *out) {
    *out = (arguments){.command = command};
    struct option long_options[MOST_OPTIONS] = {{0}};
    char letters[2 * MOST_OPTIONS] = "-:";
    for (size_t i = 0, n_letters = 2; OPTIONS[i].name; i++) {
        const option_spec *option = &OPTIONS[i];
        long_options[i] =
            (struct option){option->name, option->argument != NULL, NULL, FIRST_LONG_CODE + (int)i};
        if (option->letter)
            letters[n_letters++] = option->letter;
        if (option->letter && option->argument)
            letters[n_letters++] = ':';
    }
    mfgmix_status status = MFGMIX_OK;
    bool options_ended = false;
    for (optind = 0; !status && optind < argc;) {
        const char *word = argv[optind ? optind : 1];
        int code = options_ended ? 1 : getopt_long(argc, argv, letters, long_options, NULL);
        optind += options_ended;
        options_ended |= code == -1;
        if (code == 1 && out->file)
            status = bad_input("unexpected argument '%s'; usage: mfgmix %s %s", word,
                               COMMANDS[command].name, COMMANDS[command].usage);
        else if (code == 1)
            out->file = word;
        else if (code != -1)
            status = take_option(out, code, word);
    }
    return status;
}

void arguments_free(arguments *args) {
    for (size_t i = 0; i < MOST_OPTIONS; i++)
        argument_free(&args->given[i]);
}

static size_t index_of(const char *name) {
    const option_spec *option = option_named(name);
    assert(option);
    return (size_t)(option - OPTIONS);
}

const argument *argument_of(const arguments *args, const char *name) {
    return &args->given[index_of(name)];
}

const char *value_of(const arguments *args, const char *name) {
    size_t i = index_of(name);
    return args->given[i].value ? args->given[i].value : OPTIONS[i].fallback;
}

bool is_on(const arguments *args, const char *name) {
    const char *value = value_of(args, name);
    return value && !strcmp(value, "true");
}

mfgmix_status require(const arguments *args, const char *name) {
    const command_spec *command = &COMMANDS[args->command];
    return value_of(args, name) ? MFGMIX_OK
                                : bad_input("--%s is required; usage: mfgmix %s %s", name,
                                            command->name, command->usage);
}

mfgmix_status blame(const arguments *args, const char *name, mfgmix_status status) {
    const char *origin = argument_of(args, name)->origin;
    if (status)
        set_failure_message("%s%s%s: %s", origin ? origin : "", origin ? ": " : "--", name,
                            failure_message());
    return status;
}

mfgmix_status count_of(const arguments *args, const char *name, size_t low, size_t high,
                       size_t *value) {
    const char *word = value_of(args, name);
    return word ? blame(args, name, count_between(word, low, high, value)) : MFGMIX_OK;
}

mfgmix_status choice_of(const arguments *args, const char *name, int *value) {
    const char *word = value_of(args, name), *choices = OPTIONS[index_of(name)].argument;
    return word ? blame(args, name, parse_choice(word, choices, value)) : MFGMIX_OK;
}
