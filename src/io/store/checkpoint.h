/* The checkpoints of one run: the latest, and the one before it. Every call that takes a checkpoint
   is collective, but for checkpoint_close. */
#ifndef MFGMIX_IO_STORE_CHECKPOINT_H
#define MFGMIX_IO_STORE_CHECKPOINT_H

#include "fit/groups/task_pool.h"
#include "fit/released.h"
#include "io/store/locked_output.h"
#include "io/store/model_file.h"
#include "io/store/parts.h"

/* Starts zeroed. */
typedef struct {
    locked_output output;
    char *previous;
    bool exists;         /* either file does */
    bool latest_is_good; /* so it is worth keeping as the previous one */
} checkpoint;

/* What a checkpoint holds: a job's ledger, which every rank must have, the unfinished tasks of the
   ranks that write it, and the best model so far. */
typedef struct {
    task_pool *pool;
    fitted_model best; /* a view */
} snapshot;

mfgmix_status checkpoint_open(communicator ranks, const char *path, checkpoint *c);
void checkpoint_close(checkpoint *c);

mfgmix_status checkpoint_save(checkpoint *c, const snapshot *state, const provenance *origin);
/* Fills the job from the latest sound checkpoint, which must come from the same data and options.
   Needs c->exists. */
mfgmix_status checkpoint_load(checkpoint *c, task_pool *pool, released_loader load_released,
                              const provenance *origin);
void checkpoint_remove(checkpoint *c);

/* Collective. Passes only an undamaged checkpoint. */
mfgmix_status check_is_checkpoint(communicator ranks, const char *path);

/* Whether the run that left the checkpoint counted its weights as frequencies. Released versions
   did so unless they were told otherwise. Needs c->exists. */
bool counted_frequencies(const checkpoint *c);

/* Not collective. Whether a file has format version 1 or 2. */
bool is_released(const h5_file *file);

/* Not collective. Refuses, naming the difference, a file from other data or options. A higher
   max-iterations is no difference if `cap_may_rise`. */
mfgmix_status check_same_run(const h5_file *file, const provenance *origin, bool cap_may_rise);

#endif
