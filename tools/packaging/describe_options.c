/* Writes the option table as a manual page, as bash completion, or as Markdown. */
#include <stdio.h>
#include <string.h>

#include "options/option_table.h"

/* Prints text with a backslash before each of the `special` characters. */
static void escaped(const char *text, const char *special) {
    for (; *text; text++)
        printf(strchr(special, *text) ? "\\%c" : "%c", *text);
}

static void list_commands(const option_spec *option) {
    const char *separator = "";
    for (command_id command = 0; command < N_COMMANDS; command++)
        if (applies_to(option, command)) {
            printf("%s%s", separator, COMMANDS[command].name);
            separator = ", ";
        }
}

static void man_option(const option_spec *option) {
    if (option->heading)
        printf(".SS %s\n", option->heading);
    printf(".TP\n");
    if (option->letter)
        printf("\\fB\\-%c\\fR, ", option->letter);
    printf("\\fB\\-\\-");
    escaped(option->name, "-");
    printf("\\fR \\fI%s\\fR\n", option->argument ? option->argument : "");
    escaped(option->help, "-");
    if (option->fallback)
        printf(".\nDefault: %s", option->fallback);
    printf(".\nFor ");
    list_commands(option);
    printf(".\n");
}

static void write_man(void) {
    printf(".TH MFGMIX 1 \"\" \"mfgmix %s\"\n.SH NAME\nmfgmix \\- cluster categorical data with "
           "mixtures fitted as a Mean Field Game\n.SH SYNOPSIS\n[\\fBmpirun\\fR \\fB\\-n\\fR "
           "\\fIRANKS\\fR] \\fBmfgmix\\fR \\fICOMMAND\\fR [\\fIoptions\\fR]\n.SH COMMANDS\n",
           MFGMIX_VERSION_STRING);
    for (const command_spec *command = COMMANDS; command < COMMANDS + N_COMMANDS; command++) {
        printf(".TP\n\\fB%s\\fR ", command->name);
        escaped(command->usage, "-");
        printf("\n%s. For example:\n.br\n", command->summary);
        escaped(command->example, "-");
        printf("\n");
    }
    printf(".SH OPTIONS\nEvery long option is also a key of CONFIG.ini. The command line wins, and "
           "paths in a config are relative to it.\n");
    for (const option_spec *option = OPTIONS; option->name; option++)
        man_option(option);
    printf(".SH EXIT STATUS\n0 done, 1 failure, 2 bad usage or input, 75 stopped early with a "
           "checkpoint written.\n.SH SEE ALSO\n\\fBmpirun\\fR(1), \\fBmfgmix\\-report "
           "\\-\\-help\\fR\n");
}

static void write_completion(void) {
    printf("_mfgmix() {\n  local word=${COMP_WORDS[COMP_CWORD]} words=\n"
           "  case ${COMP_WORDS[COMP_CWORD-1]} in\n");
    for (const option_spec *option = OPTIONS; option->name; option++)
        if (option->argument && strchr(option->argument, '|'))
            printf("    --%s) words='%s' ;;\n", option->name, option->argument);
    printf("  esac\n  if ((COMP_CWORD == 1)); then\n    words='--help --version");
    for (size_t i = 0; i < N_COMMANDS; i++)
        printf(" %s", COMMANDS[i].name);
    printf("'\n  elif [[ $word == -* ]]; then\n    case ${COMP_WORDS[1]} in\n");
    for (command_id command = 0; command < N_COMMANDS; command++) {
        printf("      %s) words='", COMMANDS[command].name);
        for (const option_spec *option = OPTIONS; option->name; option++)
            if (applies_to(option, command))
                printf(" --%s", option->name);
        printf("' ;;\n");
    }
    printf(
        "    esac\n  fi\n  mapfile -t COMPREPLY < <(compgen -W \"${words//|/ }\" -- \"$word\")\n}\n"
        "complete -o default -F _mfgmix mfgmix\n");
}

static void write_markdown(void) {
    printf("# Options\n\n<!-- Written by describe_options from src/options/table. -->\n\n"
           "| Command | Does |\n|---|---|\n");
    for (const command_spec *command = COMMANDS; command < COMMANDS + N_COMMANDS; command++)
        printf("| `%s %s` | %s |\n", command->name, command->usage, command->summary);
    printf("\nEvery long option is also a key of the INI config, in any section. The command line "
           "wins,\nand paths in a config are relative to it. A switch is `true` or `false`. A "
           "comment starts with\n`;` or `#`. In a list, put double quotes around a name that holds "
           "a comma.\n\nExit codes: 0 done (reaching the iteration cap only warns), 1 failure, 2 "
           "bad usage or input,\n75 stopped early with a checkpoint written.\n");
    for (const option_spec *option = OPTIONS; option->name; option++) {
        if (option->heading)
            printf("\n## %s\n\n| Option | Meaning | Default | For |\n|---|---|---|---|\n",
                   option->heading);
        printf("| `--%s%s", option->name, option->argument ? " " : "");
        escaped(option->argument ? option->argument : "", "|");
        printf(option->letter ? "`, `-%c` | " : "` | ", option->letter);
        escaped(option->help, "*<_");
        printf(" | %s | ", option->fallback ? option->fallback : "");
        list_commands(option);
        printf("%s |\n", option->binding.kind ? ", library" : "");
    }
}

int main(int argc, char **argv) {
    const char *kind = argc == 3 ? argv[1] : "";
    void (*write)(void) = !strcmp(kind, "man")        ? write_man
                          : !strcmp(kind, "bash")     ? write_completion
                          : !strcmp(kind, "markdown") ? write_markdown
                                                      : NULL;
    if (!write) {
        (void)fputs("usage: describe_options man|bash|markdown FILE\n", stderr);
        return 2;
    }
    bool opened = freopen(argv[2], "w", stdout) != NULL;
    if (opened)
        write();
    if (!opened || fflush(stdout) != 0 || ferror(stdout)) {
        perror(argv[2]);
        return 1;
    }
    return 0;
}
