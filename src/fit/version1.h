/* Loads the ledger of a job from a checkpoint of format version 1, which held one search at a time.
   Finished candidates and replicates are kept. A fit's unfinished search starts again, and its best
   model joins it as one more round. */
#ifndef MFGMIX_FIT_VERSION1_H
#define MFGMIX_FIT_VERSION1_H

#include "base/serialiser.h"

/* `job` is a new selection, or a new bootstrap. */
void load_version1_fit(serialiser *a, void *job);
void load_version1_bootstrap(serialiser *a, void *job);

#endif
