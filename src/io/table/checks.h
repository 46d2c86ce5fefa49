/* Whether an input is what its author meant. The checks can warn or refuse, but cannot change what
   is loaded. */
#ifndef MFGMIX_IO_TABLE_CHECKS_H
#define MFGMIX_IO_TABLE_CHECKS_H

#include "io/table/loader.h"

/* Collective, after the second pass, whose outcome is `status`. Checks the input as a whole, and
   reports that with what `r` holds of its columns. A finding that stops the run replaces the
   refusal of some cell, because it says more. */
mfgmix_status check_input(const loader *l, const shard *rows, mfgmix_status status, review *r);

/* Refuses feature d, which has more values than there can be states. Where it looks continuous, the
   message has the option for all columns that do. */
mfgmix_status refuse_many_states(const loader *l, size_t d);

#endif
