/* mfgmix predict as a module that the Python package loads, to predict a few rows without launching
   a process. It runs the program's own code as one rank, and never starts MPI, so it does not take
   a model with waves. Only the package of the same version calls it, one thread at a time. */
#ifndef MFGMIX_CLI_IN_PROCESS_H
#define MFGMIX_CLI_IN_PROCESS_H

#include "fit/fitted_model.h"

#define EXPORTED __attribute__((visibility("default")))

/* NULL if the model cannot be read, or not be used here. */
EXPORTED fitted_model *mfgmix_open_model(const char *path, size_t components);
EXPORTED void mfgmix_close_model(fitted_model *model);

/* The caller makes room for all rows of the input. Those that are left out keep what they had. */
typedef struct {
    size_t n_rows;
    double *responsibility, *sample_log_likelihood;
    int32_t *assignment;
    double log_likelihood, total_weight;
} predicted_rows;

/* `config` is the path of the options. `hear` gets all messages at once, as lines of JSON. */
EXPORTED mfgmix_status mfgmix_predict_here(const fitted_model *model, const char *config,
                                           predicted_rows *out, void (*hear)(const char *messages));

#endif
