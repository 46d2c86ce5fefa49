/* Everything that decides the outcome of a fit, set by the names of the program's options. A new
   option is a field here and a row in options/table. */
#ifndef MFGMIX_OPTIONS_SETTINGS_H
#define MFGMIX_OPTIONS_SETTINGS_H

#include "data/schema.h"
#include "game/solve.h"
#include "inference/error_kind.h"
#include "kernel/kernel.h"
#include "options/option_table.h"

typedef enum {
    BY_AUTO,
    BY_BIC,
    BY_AIC,
    BY_CAIC,
    BY_SABIC,
    BY_ICL,
    BY_INTEGRATED,
    BY_HELDOUT
} criterion;
#define CRITERION_NAMES "auto|bic|aic|caic|sabic|icl|integrated|heldout"

typedef enum { ACCELERATE_AUTO, ACCELERATE_ON, ACCELERATE_OFF } acceleration;

typedef struct {
    model_family family;
    bool varying_variances;
    size_t min_components, max_components; /* 0 until they are set */
    criterion criterion;
    bool choose_epsilon, choose_spatial, choose_ordinal;
    game_rules rules;
    bool plain;
    bool keeps_initial; /* the initial model is described as it is, with no search */
    size_t starts;      /* 0 leaves it to the search */
    uint64_t seed;
    acceleration accelerate;
    double tolerance, effort;
    size_t max_iterations;
    error_kind standard_errors;
    size_t rank_groups, feature_blocks; /* 0 leaves each to the size of the problem */
    const kernel *kernel;
} settings;

settings default_settings(void);

/* The message of a failure names neither the key nor where it came from. */
mfgmix_status settings_take(settings *s, const option_spec *option, const char *value);
mfgmix_status settings_set(settings *s, const char *key, const char *value);

/* Equal for settings that give the same fit, as far as can be told without running callbacks. */
uint64_t settings_fingerprint(const settings *s);

/* For the options that are OF_GAME: their value, their name in a file, and whether all agree. */
double *rule_of(const option_spec *option, game_rules *rules);
typedef struct {
    char name[32];
} attribute_name;
attribute_name attribute_of(const option_spec *option);
bool same_game(game_rules a, game_rules b);

/* A workspace for one game under these settings. Free it even on failure. */
mfgmix_status single_game(const settings *s, size_t n_states, game *g);

mfgmix_status real_between(const char *word, double low, double high, double *value);
mfgmix_status count_between(const char *word, size_t low, size_t high, size_t *value);

#endif
