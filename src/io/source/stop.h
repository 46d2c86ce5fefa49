/* Giving up a long read when the program is asked to stop. */
#ifndef MFGMIX_IO_SOURCE_STOP_H
#define MFGMIX_IO_SOURCE_STOP_H

#include "base/memory.h"

/* `requested` returns other than 0 once a stop is wanted. Without one, reading never stops. */
void stop_reading_when(int (*requested)(void));

/* Cheap enough for every row. Fails half a second after it first sees the request, so that a short
   read ends, and the run stops with a checkpoint as usual. */
mfgmix_status check_stop(void);
bool reading_was_stopped(void);

#endif
