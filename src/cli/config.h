/* Options as INI text. Keys are the long options, in any section. */
#ifndef MFGMIX_CLI_CONFIG_H
#define MFGMIX_CLI_CONFIG_H

#include "cli/arguments.h"
#include "data/shard.h"
#include "fit/fitted_model.h"

/* Gives a value to each option that the command line left out. */
mfgmix_status read_config(const char *path, arguments *args);
/* Likewise from the config stored in a model, which may be NULL, for the options that are FROM_FIT.
   A bootstrap of the fit's own input also takes those that are FROM_SAME_INPUT. */
mfgmix_status inherit_config(const char *ini, const char *path, arguments *args);

/* The options that repeat the run, defaults included, with absolute paths. */
void write_config(const arguments *args, text *out);
/* The options that decide the outcome, other than files, in a form fit for comparing. */
void write_identity(const arguments *args, text *out);

/* Refuses rows that lack the weights, clusters or strata of the model's fit. */
mfgmix_status check_design_is_kept(const fitted_model *stored, const arguments *args,
                                   const shard *rows);

#endif
