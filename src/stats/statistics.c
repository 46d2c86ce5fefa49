#include "stats/statistics.h"

#include <string.h>

#define SPEC(id, name, traits) {name, traits},
const statistic_spec STATISTICS[N_STATISTICS] = {CANDIDATE_STATISTICS(SPEC) MODEL_STATISTICS(SPEC)};

statistic find_statistic(const char *name) {
    statistic id = 0;
    while (id < N_STATISTICS && strcmp(STATISTICS[id].name, name) != 0)
        id++;
    return id;
}
