/* One person in a shard by person (people.h), who is known by the first of their rows. */
#ifndef MFGMIX_DATA_PERSON_H
#define MFGMIX_DATA_PERSON_H

#include "data/covariates.h"

#define NO_ROW SIZE_MAX

/* One past the person's last row. */
static inline size_t person_end(const shard *rows, size_t first) {
    while (++first < rows->n_rows && rows->facts[first].follows)
        continue;
    return first;
}

/* The number of waves up to the last that the person answered. Later ones add nothing to the
   likelihood. */
static inline size_t answered_length(const shard *rows, size_t first) {
    size_t last = person_end(rows, first) - 1;
    while (last > first && rows->facts[last].is_blank)
        last--;
    return (size_t)rows->facts[last].wave + 1;
}

/* A person at one wave. Either row may be NO_ROW. */
typedef struct {
    size_t row;
    size_t source; /* the row whose covariates hold: the latest that has them, or else the first */
} visit;

/* Lists the person's first `length` waves. */
static inline void list_visits(const shard *rows, size_t first, size_t length, visit *out) {
    const size_t end = person_end(rows, first);
    size_t source = rows->terms ? first : end;
    while (source < end && !has_covariates(rows, source))
        source++;
    source = source < end ? source : NO_ROW;
    for (size_t wave = 0, n = first; wave < length; wave++) {
        const size_t row = n < end && (size_t)rows->facts[n].wave == wave ? n++ : NO_ROW;
        if (row != NO_ROW && source != NO_ROW && has_covariates(rows, row))
            source = row;
        out[wave] = (visit){row, source};
    }
}

#endif
