/* Formats that people bring and that must be exported first. */
#ifndef MFGMIX_IO_TABLE_FOREIGN_H
#define MFGMIX_IO_TABLE_FOREIGN_H

#include "base/memory.h"

/* Refuses such a file by name, with the way out. `head` is its first `size` bytes, after gzip,
   followed by a NUL. */
mfgmix_status refuse_foreign(const char *path, const char *head, size_t size);

#endif
