/* The rules that differ between candidates, as fields of their records. */
#ifndef MFGMIX_FIT_RULES_RECORDED_RULES_H
#define MFGMIX_FIT_RULES_RECORDED_RULES_H

#include "game/rules.h"
#include "stats/statistics.h"

void rules_to_record(const game_rules *rules, double *record);
/* A field that is NaN, as in an older file, leaves its rule as it is. */
void rules_from_record(const double *record, game_rules *rules);

#endif
