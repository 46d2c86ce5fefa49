/* Runs a fit or a bootstrap to its output file: resuming, progress, checkpoints and stopping. */
#ifndef MFGMIX_CLI_DRIVER_H
#define MFGMIX_CLI_DRIVER_H

#include "cli/launch.h"
#include "cli/progress.h"
#include "cli/schedule.h"
#include "io/store/checkpoint.h"

/* A state machine. All but the last three functions are collective. */
typedef struct {
    void *self;
    const char *format; /* of the output */
    double pass_cost;   /* about the nanoseconds of a step on one core; the same on every rank */
    mfgmix_status (*step)(void *self);
    mfgmix_status (*reattach)(void *self);
    mfgmix_status (*write)(void *self, launch *l, locked_output *output);
    bool (*is_done)(const void *self);
    standing (*standing)(const void *self);
    snapshot (*snapshot)(void *self);
} job;

typedef struct {
    launch *launch;
    schedule when;
    progress_style style;
    locked_output output;
    checkpoint checkpoint;
    double save_seconds;  /* what the latest checkpoint took */
    size_t saved_at_pass; /* SIZE_MAX before there is one */
} driver;

/* Collective. Checks the options and locks the files, before any work is done. Close the driver
   even if this fails. */
mfgmix_status driver_open(launch *l, driver *d);
void driver_close(driver *d);

/* Collective. Needs describe_launch. Ends with the output written and summarised, or with
   launch->stopped set. */
mfgmix_status driver_run(driver *d, const job *work);

#endif
