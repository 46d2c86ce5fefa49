/* The shares by wave and the transitions of a chain, for a summary. */
#ifndef MFGMIX_CLI_SUMMARY_TRANSITIONS_H
#define MFGMIX_CLI_SUMMARY_TRANSITIONS_H

#include "io/hdf5/read.h"
#include "mixture/model.h"

/* Those of the file's own model or, if it is given, of a candidate. Without waves it says nothing.
 */
mfgmix_status say_transitions(const h5_file *file, const model *candidate);

#endif
