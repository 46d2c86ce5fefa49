#include "cli/environment.h"

#include <signal.h>
#include <string.h>
#include <unistd.h>

/* Every launcher tells a rank its place through variables with one of these prefixes. */
static bool has_launcher(void) {
    static const char *const prefixes[] = {
        "OMPI_COMM_WORLD_", "PMI", "SLURM_STEP", "ALPS_", "FLUX_", "JSM_"};
    for (char **variable = environ; *variable; variable++)
        for (size_t i = 0; i < sizeof prefixes / sizeof *prefixes; i++)
            if (!strncmp(*variable, prefixes[i], strlen(prefixes[i])))
                return true;
    return false;
}

void prepare_environment(void) {
    /* A file-size limit should fail a write, not kill the rank. */
    (void)signal(SIGXFSZ, SIG_IGN);
    /* We use no shared file pointers. Of Open MPI's components for them, lockedfile overflows a
       buffer on long paths, and individual makes two files for each rank at every save. */
    (void)setenv("OMPI_MCA_sharedfp", "^lockedfile,individual", 0);
    /* A lone rank needs no network, and Open MPI's search for one takes most of a small job. */
    if (!has_launcher())
        (void)setenv("OMPI_MCA_pml", "ob1", 0);
}

static long number_in(const char *variable) {
    const char *value = getenv(variable);
    return value ? strtol(value, NULL, 10) : 0;
}

mfgmix_status check_launcher(communicator world) {
    /* Only srun sets the first: a batch script that runs the program by itself has no step. */
    long tasks = number_in("SLURM_STEP_NUM_TASKS");
    bool meant = number_in("OMPI_COMM_WORLD_SIZE") == 1 || number_in("PMI_SIZE") == 1;
    if (world.size > 1 || tasks <= 1 || meant)
        return MFGMIX_OK;
    return bad_input("srun started %ld tasks without PMI, so each would be a separate run of one "
                     "rank; use srun --mpi=pmix (see srun --mpi=list) or mpirun. If separate runs "
                     "are meant, unset SLURM_STEP_NUM_TASKS",
                     tasks);
}
