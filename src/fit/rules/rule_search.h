/* A coordinate search over a lattice of game rules. Its whole state is the list of scores so far:
   replaying them gives the next rules to try. */
#ifndef MFGMIX_FIT_RULES_RULE_SEARCH_H
#define MFGMIX_FIT_RULES_RULE_SEARCH_H

#include "options/settings.h"

enum { MOST_PROBES = 56 };

/* Epsilon lies on a ladder with ten rungs to a decade and 1 at rung 0. */
double epsilon_at_rung(int rung);

typedef struct {
    bool is_final;    /* the search is over, and these are the best rules */
    game_rules rules; /* what the settings fix stays as it is */
    int rung;         /* of epsilon, if that is chosen */
} proposal;

/* `scores` are the total held-out log-likelihoods of the earlier proposals, in order. */
proposal propose_rules(const settings *s, int first_rung, const double *scores, size_t n_scores);

#endif
