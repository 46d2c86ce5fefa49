/* An input is read several times, by every rank, so a file that changed meanwhile would be loaded
   half old and half new. A watch belongs to one thread. */
#ifndef MFGMIX_IO_SOURCE_WATCH_H
#define MFGMIX_IO_SOURCE_WATCH_H

#include "base/memory.h"

void watch_begin(void);
/* Call this before reading a file. It does nothing outside a watch, or if the file is watched. */
mfgmix_status watch_file(const char *path);
/* Fails if any of the files has been written, replaced or removed since. */
mfgmix_status watch_end(void);

#endif
