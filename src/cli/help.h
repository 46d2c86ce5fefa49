/* Help on standard output. */
#ifndef MFGMIX_CLI_HELP_H
#define MFGMIX_CLI_HELP_H

#include "options/option_table.h"

void say_overview(void);
void say_command_help(command_id command);

#endif
