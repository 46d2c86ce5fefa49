/* Reading a model from a result, a checkpoint, or any HDF5 file with `alpha` and `pi`. */
#ifndef MFGMIX_IO_STORE_MODEL_FILE_H
#define MFGMIX_IO_STORE_MODEL_FILE_H

#include "mixture/mstep.h"

typedef struct {
    const char *path; /* borrowed */
    schema features;
    bool has_schema; /* otherwise every feature has all the states of pi, named by number */
    model model;
    game_rules rules;
    char *config;          /* NULL if the file has none */
    double log_likelihood; /* NaN likewise */
} stored_model;

/* Collective. `components` picks the candidate with that K, or is 0 for the file's own model. With
   `may_be_edited`, a file that has lost its seal need not match its checksum. Free the result even
   on failure, and do not move it. */
mfgmix_status load_model(team ranks, const char *path, size_t components, bool may_be_edited,
                         stored_model *out);
void stored_model_free(stored_model *stored);

/* The stored model over the features of some data: matched by name where both have the names, and
   otherwise by position. */
mfgmix_status adapt_model(const stored_model *stored, const schema *features, model *out);

#endif
