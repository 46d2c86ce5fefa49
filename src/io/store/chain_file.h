/* The datasets of a Markov chain over classes. Without waves, all but the first do nothing. */
#ifndef MFGMIX_IO_STORE_CHAIN_FILE_H
#define MFGMIX_IO_STORE_CHAIN_FILE_H

#include "io/hdf5/document.h"
#include "io/hdf5/read.h"
#include "mixture/model.h"

/* Writes `coefficient` and, with waves, `transition_coefficient`, with a suffix to their names, or
   replaces their values. Estimates and limits are also written as odds ratios. `values` are laid
   out as model_coefficients() gives them. With NULL for the model, they are `count` values of the
   first alone. */
void put_coefficients(document *doc, const model *m, const char *suffix, size_t count,
                      const double *values);

/* The waves and the model's transitions. Needs the dimension `component`. */
void add_chain(document *doc, const model *m);
/* Likewise for `wave_alpha` and `transition`, from flows (stats/flows.h). With NULL, they are NaN.
 */
void put_flows(document *doc, const model *m, const char *suffix, const double *flows);
/* Along the dimensions `candidate` and `candidate_component`, of which the last has `width` places.
 */
void add_candidate_chains(document *doc, const model *candidates, size_t count, size_t width);

/* The columns of the person and the wave, and the names of the waves if any are given. */
void add_waves(document *doc, const wave_design *waves);

/* Comes before the model is created, whose size depends on it. */
mfgmix_status read_waves(const h5_file *file, wave_design *waves);
/* Completes the chosen model, or the candidate in that row, once it has its first wave's shares. */
mfgmix_status read_chain(const h5_file *file, const size_t *candidate, model *m);

#endif
