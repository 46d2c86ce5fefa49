/* The numeric features and the residuals, within the summary of a file. */
#ifndef MFGMIX_CLI_SUMMARY_NUMBERS_H
#define MFGMIX_CLI_SUMMARY_NUMBERS_H

#include "io/hdf5/read.h"
#include "mixture/model.h"

/* The means, variances and rates: a candidate's if there is one, and otherwise the file's. */
mfgmix_status say_moments(const h5_file *file, const model *candidate);
/* The pairs of features that stay most associated within the classes, and what to do about them. */
mfgmix_status say_worst_pairs(const h5_file *file);

#endif
