#include "cli/help.h"

#include <stdio.h>
#include <string.h>

#include "cli/console.h"

enum { INDENT = 28, LINE_WIDTH = 100 };

void say_overview(void) {
    say("mfgmix clusters categorical data with mixtures that it fits as a Mean Field Game.\n");
    say("\nUsage: [mpirun -n RANKS] mfgmix COMMAND [options]\n");
    say("\n");
    for (size_t i = 0; i < N_COMMANDS; i++)
        say("  %-10s %s\n", COMMANDS[i].name, COMMANDS[i].summary);
    say("\nExample: %s\n", COMMANDS[FIT].example);
    say("\nmfgmix COMMAND --help lists a command's options, and mfgmix --version the version.\n");
    say("Exit codes: 0 done, 1 failure, 2 bad usage or input, 75 stopped with a checkpoint.\n");
}

static void say_wrapped(const char *words) {
    for (size_t column = INDENT; *words; words += strspn(words, " ")) {
        size_t length = strcspn(words, " ");
        if (column + 1 + length > LINE_WIDTH) {
            say("\n%*s", INDENT, "");
            column = INDENT;
        }
        say(" %.*s", (int)length, words);
        column += 1 + length;
        words += length;
    }
    say("\n");
}

static void say_option(const option_spec *option) {
    char head[128], help[512], letter[] = {'-', option->letter, ',', '\0'};
    int length = snprintf(head, sizeof head, "  %3s --%s %s", option->letter ? letter : "",
                          option->name, option->argument ? option->argument : "");
    (void)snprintf(help, sizeof help, option->fallback ? "%s (default: %s)" : "%s%.0s",
                   option->help, option->fallback ? option->fallback : "");
    say("%-*s", INDENT, head);
    if (length > INDENT)
        say("\n%*s", INDENT, "");
    say_wrapped(help);
}

void say_command_help(command_id command) {
    const command_spec *spec = &COMMANDS[command];
    say("%s.\n", spec->summary);
    say("\nUsage: mfgmix %s %s [options]\n", spec->name, spec->usage);
    say("Example: %s\n", spec->example);
    const char *heading = NULL;
    for (const option_spec *option = OPTIONS; option->name; option++) {
        heading = option->heading ? option->heading : heading;
        if (!applies_to(option, command))
            continue;
        if (heading)
            say("\n%s\n", heading);
        heading = NULL;
        say_option(option);
    }
    if (command != INFO)
        say("\nEvery long option is also a key of CONFIG.ini. The command line wins.\n");
}
