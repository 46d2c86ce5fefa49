/* A model in a file: a result, a checkpoint, or any HDF5 file with `alpha` and `pi`. */
#ifndef MFGMIX_IO_STORE_MODEL_FILE_H
#define MFGMIX_IO_STORE_MODEL_FILE_H

#include "fit/fitted_model.h"
#include "io/hdf5/document.h"

/* Collective. `components` picks the candidate with that K, or is 0 for the file's own model. With
   `may_be_edited`, a file that has lost its trailer need not match its checksum. Free the result
   even on failure, and do not move it. */
mfgmix_status load_model(communicator ranks, const char *path, size_t components,
                         bool may_be_edited, fitted_model *out);

/* The dimension `component`, with alpha, pi and mu, and the game as attributes. */
void add_model(document *doc, const fitted_model *fitted);
/* The statistics that are root attributes. */
void add_statistics(document *doc, const fitted_model *fitted);

#endif
