/* Whether the waves of a panel are the steps that its author meant. */
#ifndef MFGMIX_IO_TABLE_WAVE_CHECKS_H
#define MFGMIX_IO_TABLE_WAVE_CHECKS_H

#include "data/shard.h"

/* Collective, for the rows by person of a new fit. Every distinct value of the column is one step
   of the chain, so a stray value changes the transitions of all people. With `as_is`, a finding
   that rests on how the values look is only a warning. */
mfgmix_status check_steps(const shard *rows, const char *path, bool as_is);

#endif
