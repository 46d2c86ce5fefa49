/* A serialiser that writes to and reads from a list of reals in memory, for state that travels
   between ranks. Nothing here is collective. */
#ifndef MFGMIX_BASE_TAPE_H
#define MFGMIX_BASE_TAPE_H

#include "base/serialiser.h"

/* Starts zeroed. */
typedef struct {
    serialiser base;
    series content;
    const double *next, *end; /* while reading */
    uint64_t names;           /* a hash of the fields so far */
    bool lends;               /* a long list stands on the tape as its address */
} tape;

/* Empties the tape. */
serialiser *tape_write(tape *t);
/* Likewise, but a long list is not copied: it must stay as it is until this rank has read it. */
serialiser *tape_lend(tape *t);
/* Keeps nothing, for the ranks that take part in making what another one sends. */
serialiser *tape_discard(tape *t);
/* Reads borrowed values, which may be the tape's own content. */
serialiser *tape_read(tape *t, const double *values, size_t count);
/* Reads what was lent to `lender`, which may be the same tape. */
serialiser *tape_read_lent(tape *t, const tape *lender);
/* Ends a record, in writing or reading. Reading fails if other fields were written. */
mfgmix_status tape_end(tape *t);

/* Gives back the memory of a long tape, and keeps that of a short one for its next use. */
void tape_trim(tape *t);
void tape_free(tape *t);

#endif
