/* Warnings about the rules of a fit's games. */
#ifndef MFGMIX_FIT_RULES_GAME_WARNINGS_H
#define MFGMIX_FIT_RULES_GAME_WARNINGS_H

#include "data/patterns.h"
#include "mixture/model.h"
#include "options/settings.h"

/* Where a rule needs ordered states, and some features are words in no known order. */
void warn_of_unordered_states(const settings *s, const schema *features);
/* Collective. Where a model, fitted to `data` under `rules`, rules out much that new rows will
   hold. */
void warn_of_zero_probabilities(const patterns *data, const game_rules *rules, const model *m);

#endif
