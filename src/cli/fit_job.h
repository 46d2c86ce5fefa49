/* A fit as the driver runs it, from loaded rows to its result. Both fit and select are one. */
#ifndef MFGMIX_CLI_FIT_JOB_H
#define MFGMIX_CLI_FIT_JOB_H

#include "cli/driver.h"
#include "fit/selection.h"
#include "inference/terms.h"
#include "io/store/stored_sweep.h"

/* Starts zeroed, but for the clock's mark and, in select, the last two. */
typedef struct {
    selection selection;
    timing clock;
    bool bivariate;
    joint_terms terms;
    const fitted_model *selected;
    sweep_table sweep;
} fit_job;

/* Collective. `initial` may be NULL. Free the job even on failure. */
mfgmix_status fit_job_run(driver *d, const settings *s, const shard *rows, const model *initial,
                          fit_job *fit);
void fit_job_free(fit_job *fit);

#endif
