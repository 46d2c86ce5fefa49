/* Loads the ledger of a job from a checkpoint of an earlier release, in format version 1 or 2.
   Version 1 held one search at a time. Neither had the integrated criterion or any search of a
   group, and both counted rows with no answer. */
#ifndef MFGMIX_FIT_RELEASED_H
#define MFGMIX_FIT_RELEASED_H

#include "mixture/model.h"

typedef struct {
    serialiser *fields;
    design covariates;       /* as that run standardised them */
    const model *best;       /* the best model so far, under that design; or NULL */
    bool states_weight_kind; /* that run was given --weight-kind */
    bool drops_tasks;        /* the loader sets it if the unfinished tasks must start afresh */
} released_checkpoint;

/* Collective. `job` is a new selection, or a new bootstrap. */
typedef mfgmix_status (*released_loader)(released_checkpoint *from, void *job);

mfgmix_status load_released_fit(released_checkpoint *from, void *job);
mfgmix_status load_released_bootstrap(released_checkpoint *from, void *job);

#endif
