/* The commands. Each is collective. */
#ifndef MFGMIX_CLI_COMMANDS_COMMANDS_H
#define MFGMIX_CLI_COMMANDS_COMMANDS_H

#include "cli/launch.h"

mfgmix_status run_fit(launch *l);
mfgmix_status run_predict(launch *l);
mfgmix_status run_sample(launch *l);
mfgmix_status run_convert(launch *l);
mfgmix_status run_bootstrap(launch *l);
mfgmix_status run_relate(launch *l);
mfgmix_status run_solve(launch *l);
mfgmix_status run_info(launch *l);

#endif
