/* The parts of a summary that give errors and tests. Each is left out if the file lacks it. */
#ifndef MFGMIX_CLI_SUMMARY_INFERENCE_H
#define MFGMIX_CLI_SUMMARY_INFERENCE_H

#include "fit/fitted_model.h"
#include "io/hdf5/read.h"

/* Lines on the chosen model's tests of fit, its classification and its kind of errors. */
void say_fit_table(const h5_file *file);
/* The same for each K of a sweep, with the tests against one class fewer. */
mfgmix_status say_candidate_tests(const h5_file *file);
/* Of the file's own model, or of a candidate that was read from it. */
mfgmix_status say_coefficients(const h5_file *file, const fitted_model *candidate);
/* Average posteriors, coefficients, groups and Wald tests. */
mfgmix_status say_inference(const h5_file *file);
/* The whole summary of what mfgmix relate wrote. */
mfgmix_status say_relation(const h5_file *file);
/* Why numbers are not reported. */
void say_withheld(const h5_file *file);

#endif
