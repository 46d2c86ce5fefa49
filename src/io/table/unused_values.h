/* Values that an option lists and no cell has, which are usually slips of the keyboard. */
#ifndef MFGMIX_IO_TABLE_UNUSED_VALUES_H
#define MFGMIX_IO_TABLE_UNUSED_VALUES_H

#include "io/table/loader.h"

/* Needs the vocabularies of all ranks, with their states. */
mfgmix_status warn_of_unused_values(const loader *l);

#endif
