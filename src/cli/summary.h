/* Summaries on standard output. A fit's is read back from its file, so `info` shows the same. */
#ifndef MFGMIX_CLI_SUMMARY_H
#define MFGMIX_CLI_SUMMARY_H

#include "io/hdf5/formats.h"
#include "io/table/load.h"
#include "mixture/model.h"

/* Collective. For any of our HDF5 files but data. */
mfgmix_status summarise_file(communicator ranks, const char *path);
/* Collective. For the model in that file that has this many components. */
mfgmix_status summarise_candidate(communicator ranks, const char *path, size_t components);
/* Collective. The format, the writer and the stored warnings. */
mfgmix_status summarise_origin(communicator ranks, const char *path);

void summarise_table(const loaded_table *table);

/* The tables within a summary. Each is left out if the file lacks it or it would be too large. */
mfgmix_status say_candidates(const h5_file *file);
/* Of the file's own model, or of a candidate that was read from it. */
mfgmix_status say_components(const h5_file *file, const model *candidate);
mfgmix_status say_labels(const h5_file *file);

#endif
