#include "fit/recorded_rules.h"

#include <math.h>

static const struct {
    const char *name;
    size_t offset;
} RULES[] = {{"epsilon", offsetof(game_rules, costs.epsilon)},
             {"spatial", offsetof(game_rules, spatial)},
             {"ordinal", offsetof(game_rules, ordinal)},
             {"relative_entropy", offsetof(game_rules, relative_entropy)},
             {"size_scaling", offsetof(game_rules, size_scaling)}};
enum { N_RULES = sizeof RULES / sizeof *RULES };

void rules_to_record(const game_rules *rules, double *record) {
    for (size_t i = 0; i < N_RULES; i++) {
        statistic field = find_statistic(RULES[i].name);
        if (field < CANDIDATE_FIELDS)
            record[field] = *(const double *)((const char *)rules + RULES[i].offset);
    }
}

void rules_from_record(const double *record, game_rules *rules) {
    for (size_t i = 0; i < N_RULES; i++) {
        statistic field = find_statistic(RULES[i].name);
        if (field < CANDIDATE_FIELDS && !isnan(record[field]))
            *(double *)((char *)rules + RULES[i].offset) = record[field];
    }
}
