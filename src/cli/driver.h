/* Runs a fit or a bootstrap to its output file: resuming, progress, checkpoints and stopping. */
#ifndef MFGMIX_CLI_DRIVER_H
#define MFGMIX_CLI_DRIVER_H

#include "cli/launch.h"
#include "cli/progress.h"
#include "cli/schedule.h"
#include "io/store/checkpoint.h"

/* A pool of tasks, and what surrounds it. `gather` and `write` are collective. */
typedef struct {
    void *self;
    task_pool *pool;
    const char *format; /* of the output */
    double output_bytes, model_bytes;
    released_loader load_released;
    mfgmix_status (*gather)(void *self); /* gives every rank the ledger and the best model */
    mfgmix_status (*write)(void *self, launch *l, locked_output *output);
    standing (*standing)(const void *self);
    fitted_model (*best_model)(const void *self);
} job;

typedef struct {
    launch *launch;
    schedule when;
    progress_style style;
    locked_output output;
    checkpoint checkpoint;
    bool is_gathered;     /* since the pool last ran */
    double save_seconds;  /* what the latest checkpoint took */
    size_t saved_at_pass; /* SIZE_MAX before there is one */
} driver;

/* Collective. Checks the options and locks the files, before any work is done. Close the driver
   even if this fails. */
mfgmix_status driver_open(launch *l, driver *d);
void driver_close(driver *d);

/* Collective, after the input is read. If a run is resumed without --weight-kind, its weights go on
   meaning what they meant in its checkpoint. */
mfgmix_status driver_resume_weights(driver *d, shard *rows);

/* Collective. Needs the launch's config, identity and fingerprint. Ends with the output written and
   summarised, or with launch->stopped set. */
mfgmix_status driver_run(driver *d, const job *work);

#endif
