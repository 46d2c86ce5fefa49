/* The result of a fit. */
#ifndef MFGMIX_IO_STORE_RESULT_H
#define MFGMIX_IO_STORE_RESULT_H

#include "io/store/locked_output.h"
#include "io/store/parts.h"
#include "outcome/outcome.h"

/* Collective. */
mfgmix_status save_result(locked_output *c, const outcome *o, const provenance *origin,
                          timing *clock, bool responsibilities);

#endif
