/* What the commands share: from the options to settings, data and output files. Every function that
   takes a launch is collective. */
#ifndef MFGMIX_CLI_LAUNCH_H
#define MFGMIX_CLI_LAUNCH_H

#include "cli/arguments.h"
#include "io/store/locked_output.h"
#include "io/store/model_file.h"
#include "io/store/parts.h"
#include "io/table/load.h"
#include "options/settings.h"

typedef struct {
    communicator ranks;
    arguments args;
    double began; /* on the clock of MPI_Wtime, when the process started */
    bool stopped; /* early, with a checkpoint written */
    text config, identity;
    class_names classes;
    uint64_t fingerprint, released_fingerprint, dense_fingerprint;
} launch;

/* Not collective. */
void launch_free(launch *l);

/* Not collective. `names` ends with NULL. */
mfgmix_status require_all(const arguments *args, const char *const *names);
mfgmix_status read_settings(const arguments *args, settings *s);

/* Reads a table as the options describe it, into the schema of `model` if that is given. */
mfgmix_status read_input(launch *l, const char *path, const schema *model, loaded_table *loaded);
/* Reads the model in the option `file`, or its candidate that the option `size` picks. */
mfgmix_status read_model(launch *l, const char *file, const char *size, fitted_model *stored);

/* Takes the options that a stored model passes on, and with them the names of its classes. */
mfgmix_status adopt_options(launch *l, const fitted_model *stored);
/* Not collective. Sets l->classes from the options. */
mfgmix_status name_classes(launch *l, size_t components);
/* Not collective. Whether a model has another log-likelihood on some rows than it had in its fit.
   The second refuses such rows or, if it `goes_on`, only warns of them. */
bool differs_from_fit(const fitted_model *stored, double log_likelihood);
mfgmix_status check_same_data(const fitted_model *stored, double log_likelihood, bool goes_on);

/* Refuses a path that is one of the files which the launch reads. */
mfgmix_status check_not_an_input(const launch *l, const char *path);
/* Locks the file in an option. It may exist only with --overwrite, or --resume. */
mfgmix_status lock_output(const launch *l, const char *name, locked_output *c);
/* Not collective. In any letter case. */
bool ends_with(const char *path, const char *ending);
/* Not collective. Whether the output is to be CSV, which only some commands can write. */
mfgmix_status output_is_csv(const arguments *args, bool allowed, bool *csv);

/* Records the config and the identity. */
mfgmix_status describe_options(launch *l);
/* Likewise, and the data's fingerprint. */
mfgmix_status describe_launch(launch *l, const shard *rows);
/* Not collective. Adds a model's contents to the identity. */
void identify_model(launch *l, const char *name, const model *m);
provenance provenance_of(const launch *l);

#endif
