/* The result of a fit. */
#ifndef MFGMIX_IO_STORE_RESULT_H
#define MFGMIX_IO_STORE_RESULT_H

#include "io/store/locked_output.h"
#include "io/store/parts.h"
#include "io/store/stored_sweep.h"
#include "outcome/outcome.h"

typedef struct {
    provenance origin;
    timing *clock;
    bool responsibilities;
    const sweep_table *sweep; /* takes the place of the fit's own table, unless its count is 0 */
} result_request;

/* Collective. */
mfgmix_status save_result(locked_output *c, const outcome *o, const result_request *request);

#endif
