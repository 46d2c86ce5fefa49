#include "fit/rules/recorded_rules.h"

#include <math.h>

static const struct {
    statistic field;
    size_t offset;
} RULES[] = {{STAT_EPSILON, offsetof(game_rules, costs.epsilon)},
             {STAT_SPATIAL, offsetof(game_rules, spatial)},
             {STAT_ORDINAL, offsetof(game_rules, ordinal)},
             {STAT_RELATIVE_ENTROPY, offsetof(game_rules, relative_entropy)},
             {STAT_SIZE_SCALING, offsetof(game_rules, size_scaling)}};
enum { N_RULES = sizeof RULES / sizeof *RULES };

void rules_to_record(const game_rules *rules, double *record) {
    for (size_t i = 0; i < N_RULES; i++)
        record[RULES[i].field] = *(const double *)((const char *)rules + RULES[i].offset);
}

void rules_from_record(const double *record, game_rules *rules) {
    for (size_t i = 0; i < N_RULES; i++)
        if (!isnan(record[RULES[i].field]))
            *(double *)((char *)rules + RULES[i].offset) = record[RULES[i].field];
}
