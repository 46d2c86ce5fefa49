/* From the side columns of a shard to the terms of a regression. */
#ifndef MFGMIX_DATA_COVARIATES_H
#define MFGMIX_DATA_COVARIATES_H

#include "data/shard.h"

/* Whether row n has a value in every column that is a covariate or the group. */
bool has_covariates(const shard *rows, size_t n);

/* Collective. The design of those columns over the weighted rows that have them all. A factor's
   terms are the levels that occur there. Refuses a constant or collinear column by its name. Free
   the design even on failure. */
mfgmix_status design_of_rows(const shard *rows, design *terms);

/* Whether the design has that level of a factor, as a term or as its reference. */
bool has_level(const design *terms, const char *column, const char *level);

/* Collective. A new array of the rows' sparse terms as [row][column], with columns found by name.
   In a row that lacks a covariate, they are finite but mean nothing. Refuses a level that the
   design lacks. */
mfgmix_status standardise_rows(const shard *rows, const design *terms, double **z);
/* Likewise, but not collective, for a dense design whose slope j is side column j. */
mfgmix_status standardise_by_position(const shard *rows, const design *terms, double **z);

/* Collective. The fingerprint that older checkpoints have for these rows, which covers all of z.
   `has_design` says that the rows' schema is a model's. On failure it matches no file. */
uint64_t dense_fingerprint(const shard *rows, bool has_design);

/* Collective. Sets rows->terms, as the regression's E-step needs. For a new
   fit, `own` is the shard's schema and first gets the design of the rows. With NULL, the schema is
   a model's, whose design stays. */
mfgmix_status covariates_attach(shard *rows, schema *own);

#endif
