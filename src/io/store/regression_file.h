/* The datasets that hold a model's regression on covariates. Without one, all of these do nothing.
 */
#ifndef MFGMIX_IO_STORE_REGRESSION_FILE_H
#define MFGMIX_IO_STORE_REGRESSION_FILE_H

#include "fit/fitted_model.h"
#include "inference/coefficients.h"
#include "io/hdf5/document.h"
#include "io/hdf5/read.h"

/* As design_term_name(), but it lives as long as the document. */
const char *term_name(document *doc, const design *terms, size_t term);
/* The covariates' variable labels, and which of them are parts of a larger term. */
void add_covariate_notes(document *doc, const design *terms, const side_data *side,
                         const coefficient_errors *errors);

/* The dimension `term`, with term_name, and `slope`, with each one's column, level and range. */
void add_terms(document *doc, const design *terms);
/* Those, the design and the coefficients. Needs the dimension `component`. */
void add_regression(document *doc, const fitted_model *fitted);
/* The coefficients of `count` candidates, along the dimensions `candidate`, `term` and `axis`, of
   which the last has `width` places. */
void add_candidate_regressions(document *doc, const model *candidates, size_t count,
                               const char *axis, size_t width);

/* Comes before the model is created, whose size depends on it. */
mfgmix_status read_design(const h5_file *file, design *terms);
/* The slopes of the chosen model, or of the candidate in that row, and which of its coefficients
   are withheld. */
mfgmix_status read_slopes(const h5_file *file, const size_t *candidate, fitted_model *out);

#endif
