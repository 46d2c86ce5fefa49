/* The checkpoints of one run: the latest, and the one before it. Every call that takes a checkpoint
   is collective, but for checkpoint_close. */
#ifndef MFGMIX_IO_STORE_CHECKPOINT_H
#define MFGMIX_IO_STORE_CHECKPOINT_H

#include "io/store/claim.h"
#include "io/store/parts.h"
#include "search/archive.h"

/* Starts zeroed. */
typedef struct {
    claim claim;
    char *previous;
    bool exists;         /* either file does */
    bool latest_is_good; /* so it is worth keeping as the previous one */
} checkpoint;

/* What a checkpoint holds: the state of a job, and its best model so far. */
typedef struct {
    void (*list)(archive *a, void *job);
    void *job;
    const model *best;
    const game_rules *rules;
    double epsilon;
    size_t passes;
} snapshot;

mfgmix_status checkpoint_open(team ranks, const char *path, checkpoint *c);
void checkpoint_close(checkpoint *c);

mfgmix_status checkpoint_save(checkpoint *c, const snapshot *state, const provenance *origin);
/* Fills the job from the latest sound checkpoint, which must come from the same data and options.
   Needs c->exists. */
mfgmix_status checkpoint_load(checkpoint *c, const snapshot *state, const provenance *origin);
void checkpoint_remove(checkpoint *c);

/* Collective. Passes only an undamaged checkpoint. */
mfgmix_status check_is_checkpoint(team ranks, const char *path);

/* Not collective. Refuses, naming the difference, a file from other data or options. A higher
   max-iterations is no difference if `cap_may_rise`. */
mfgmix_status check_same_run(const h5_file *file, const provenance *origin, bool cap_may_rise);

#endif
