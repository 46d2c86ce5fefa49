/* The datasets of standard errors and tests. All need the dimension `component`. */
#ifndef MFGMIX_IO_STORE_INFERENCE_PARTS_H
#define MFGMIX_IO_STORE_INFERENCE_PARTS_H

#include "base/class_names.h"
#include "io/hdf5/document.h"
#include "outcome/outcome.h"

/* The dimension `component2`, with the matrices of a classification. */
void add_classification(document *doc, size_t components, const classification *c);
/* The dimension `test`, with wald_name and the rest. The tests lie `stride` bytes apart. */
void add_wald_tests(document *doc, const wald_test *tests, size_t count, size_t stride);
/* What a standard error is multiplied by for a 95% interval. */
void add_critical_value(document *doc, double design_df);
/* That interval, and the p-value of the test that the estimate is 0. */
typedef struct {
    double lower, upper, p;
} wald_interval;
wald_interval interval_of(double estimate, double error, double design_df);
/* The errors, p-values and 95% intervals of `count` coefficients, and the Wald tests. Where
   `errors` has none, they are NaN. The model is as for put_coefficients(). */
void add_coefficient_errors(document *doc, const model *m, size_t count, const double *coefficient,
                            const coefficient_errors *errors, double design_df);

/* How the rows were sampled. The attribute weight_kind is as stated, or else `unstated`, or `none`
   without weights. */
void add_design(document *doc, const shard *rows);

/* What a result holds of a fit's errors, classification and groups. */
void add_inference(document *doc, const class_names *classes, const outcome *o);
/* The model has added its coefficients, of which this withholds those that the data do not bound.
   Returns them all as model_coefficients() has them, or NULL without covariates. */
const double *withhold_unbounded(document *doc, const model *m, const coefficient_errors *found);

#endif
