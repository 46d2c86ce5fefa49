/* The table of a result's candidates, which a model that is selected from it takes along. */
#ifndef MFGMIX_IO_STORE_STORED_SWEEP_H
#define MFGMIX_IO_STORE_STORED_SWEEP_H

#include "io/hdf5/read.h"
#include "outcome/fit_table.h"

typedef struct {
    size_t count, chosen;
    double *records; /* [candidate][CANDIDATE_FIELDS] */
    double *table;   /* [candidate][TABLE_FIELDS] */
    bool has_heldout;
    int criterion;
} sweep_table;

/* With a count of 0 if the file has no table in which one row is this model. Free it even on
 * failure. */
mfgmix_status read_sweep_table(const fitted_model *selected, sweep_table *out);
void sweep_table_free(sweep_table *sweep);

#endif
