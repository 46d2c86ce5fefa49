/* The outcome of a bootstrap. */
#ifndef MFGMIX_IO_STORE_BOOTSTRAP_FILE_H
#define MFGMIX_IO_STORE_BOOTSTRAP_FILE_H

#include "io/store/claim.h"
#include "io/store/parts.h"
#include "search/bootstrap.h"

/* Collective. */
mfgmix_status save_bootstrap(claim *c, const bootstrap *b, double confidence,
                             const provenance *origin);

#endif
