/* The process and the launcher that started it. */
#ifndef MFGMIX_CLI_ENVIRONMENT_H
#define MFGMIX_CLI_ENVIRONMENT_H

#include "base/communicator.h"

/* Call before MPI_Init. */
void prepare_environment(void);
/* Refuses to be one of several tasks that a launcher failed to join into one MPI job. */
mfgmix_status check_launcher(communicator world);

#endif
