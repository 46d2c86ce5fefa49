/* A model with all that describes it: what a fit ends with, what files hold, and the API's
   mfgmix_model. */
#ifndef MFGMIX_FIT_FITTED_MODEL_H
#define MFGMIX_FIT_FITTED_MODEL_H

#include "game/rules.h"
#include "mixture/model.h"
#include "stats/statistics.h"

typedef struct mfgmix_model {
    model model;
    game_rules rules;                /* with the epsilon that was chosen */
    double statistics[N_STATISTICS]; /* NaN where they are not known */

    /* A view leaves these zero. Any other owns its memory, and must not be moved. */
    schema features;
    bool has_schema;   /* otherwise every feature has all the states of pi, named by number */
    char *config;      /* the options of its fit as INI text, or NULL */
    bool *is_withheld; /* per coefficient, as [term][component]; or NULL if none is */
    const char *path;  /* borrowed: the file that it was read from, or NULL */
} fitted_model;

/* Borrows the parameters and their schema. It has no statistic but K and epsilon. */
fitted_model fitted_view(const model *m, const game_rules *rules, double epsilon);
/* Collective across the grid. Makes a whole model that owns its memory. Free it even on failure. */
mfgmix_status fitted_model_copy(const fitted_model *from, fitted_model *to);
/* As first_coefficients(), with NaN for those that are withheld. */
void fitted_coefficients(const fitted_model *fitted, double *out);
/* Not for a view. */
void fitted_model_free(fitted_model *fitted);

#endif
