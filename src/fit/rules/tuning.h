/* The choice of a game's rules on held-out rows, for one K: a state machine over plain data that
   advances by one pass at a time.

   It starts from the anchor, a model that a search has fitted to the training rows. Probes then
   look for the best rules. Where passes are expensive, a probe is one M-step from the anchor's
   theta and one pass over the held-out rows. Last come the candidates, which have those rules and
   one epsilon each. All run on from the anchor, so that they differ by their rules and not by their
   luck. */
#ifndef MFGMIX_FIT_RULES_TUNING_H
#define MFGMIX_FIT_RULES_TUNING_H

#include "fit/rules/rule_search.h"
#include "mixture/engine.h"

#define NO_CANDIDATE SIZE_MAX

typedef struct {
    settings settings;
    model anchor, trial;
    size_t anchor_passes;
    size_t is_probing, n_probes, n_finished;
    double scores[MOST_PROBES];
    size_t iterations; /* of the trial in progress */
    double residual;

    /* The candidate that the last step finished, or NO_CANDIDATE. Its model is `trial`, which the
       caller may then change. */
    size_t finished;
    game_rules rules;
    double heldout; /* the mean log-likelihood of a held-out row */
    bool converged;
} tuning;

/* Whether any rule is left to the held-out rows. */
bool tuning_chooses(const settings *s);
bool tuning_holds_rows_out(const settings *s);
/* For each K. They are numbered by rising epsilon. */
size_t tuning_candidates(const settings *s);
/* For the search that makes the anchor. */
settings tuning_anchor_settings(const settings *s);

/* Free it even on failure. */
mfgmix_status tuning_create(const settings *s, const schema *features, tuning *t);
void tuning_free(tuning *t);
void tuning_serialise(serialiser *a, tuning *t);

/* The anchor's search took `anchor_passes`. `n_finished` is 0, unless a checkpoint of format
   version 1 holds that many of the candidates. */
void tuning_begin(tuning *t, const model *anchor, size_t anchor_passes, size_t n_finished);
/* Collective. One pass. It sets the engine's weights and rules as it needs them. */
mfgmix_status tuning_step(tuning *t, engine *e);
bool tuning_is_done(const tuning *t);
/* From 0 to 1; an estimate. */
double tuning_fraction(const tuning *t);

#endif
