/* The dataset `covariance`, with the name and the value of each of its estimates. */
#ifndef MFGMIX_IO_STORE_COVARIANCE_FILE_H
#define MFGMIX_IO_STORE_COVARIANCE_FILE_H

#include "base/class_names.h"
#include "inference/errors.h"
#include "io/hdf5/document.h"

/* For the caller to fill. All are NULL after a failure, and the matrix starts as NaN. */
typedef struct {
    size_t count;
    const char **name;
    double *estimate, *matrix;
} covariance_datasets;

covariance_datasets add_covariance(document *doc, size_t count);
/* Makes an estimate's variance that of its reported error. If that is NaN, so are its covariances.
 */
void put_error(covariance_datasets to, size_t i, double error);
/* Such as coefficient[1, age]. */
const char *estimate_name(document *doc, const char *dataset, const char *of_class,
                          const char *of_row);

/* For a fit that has standard errors. `coefficient` is as withhold_unbounded() returns it. */
void add_model_covariance(document *doc, const class_names *classes, const model *m,
                          const standard_errors *errors, const double *coefficient);

#endif
