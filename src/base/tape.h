/* A serialiser that writes to and reads from a list of reals in memory, for state that travels
   between ranks or into a checkpoint.

   Of a list that is spread over ranks, a tape holds this rank's portion, and notes where that lies.
   The whole layout has every list whole, and does not depend on the ranks. Only tape_collect is
   collective. */
#ifndef MFGMIX_BASE_TAPE_H
#define MFGMIX_BASE_TAPE_H

#include "base/serialiser.h"

/* Where a tape holds only its own range of a list. */
typedef struct {
    size_t at;    /* in the content */
    size_t total; /* the list's length, less the values that all ranks share */
    range own;
} tape_gap;

/* Reads values of the whole layout from anywhere, such as a file. */
typedef mfgmix_status (*tape_source)(const void *context, range wanted, double *values);

/* Starts zeroed. */
typedef struct tape {
    serialiser base;
    series content;
    tape_gap *gaps;
    size_t n_gaps, gap_room;
    uint64_t names; /* a hash of the fields so far */
    bool lends;     /* a long list stands on the tape as its address */

    /* While reading. */
    range left;
    tape_source source;
    const void *context;
    bool is_whole;
} tape;

/* Empties the tape. */
serialiser *tape_write(tape *t);
/* Likewise, but a long list is not copied: it must stay as it is until this rank has read it. */
serialiser *tape_lend(tape *t);
/* Appends another tape's content and gaps. */
void tape_append(tape *t, const tape *more);

/* Reads what this rank wrote or lent to `written`, which may be the same tape. */
serialiser *tape_read_own(tape *t, const tape *written);
/* Reads this rank's portions from the whole layout: borrowed values, or a range of a source. */
serialiser *tape_read(tape *t, const double *values, size_t count);
serialiser *tape_read_from(tape *t, tape_source source, const void *context, range values);
/* Ends a record, in writing or reading. Reading fails if other fields were written. */
mfgmix_status tape_end(tape *t);

size_t tape_whole_length(const tape *t);
/* Collective over the ranks that hold the portions, all of which have written the same fields.
   Gives each the range that it wants of the whole layout. */
void tape_collect(const tape *t, communicator holders, range wanted, double *values);

/* Gives back the memory of a long tape, and keeps that of a short one for its next use. */
void tape_trim(tape *t);
void tape_free(tape *t);

#endif
