/* The outcome of a bootstrap. */
#ifndef MFGMIX_IO_STORE_BOOTSTRAP_FILE_H
#define MFGMIX_IO_STORE_BOOTSTRAP_FILE_H

#include "fit/bootstrap/summary.h"
#include "io/store/locked_output.h"
#include "io/store/parts.h"

/* Collective. */
mfgmix_status save_bootstrap(locked_output *c, const bootstrap *b, const bootstrap_summary *summary,
                             const provenance *origin);

#endif
