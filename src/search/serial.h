/* A whole search on one set of ranks: all its tasks in turn, a pass at a time. */
#ifndef MFGMIX_SEARCH_SERIAL_H
#define MFGMIX_SEARCH_SERIAL_H

#include "search/task.h"

typedef struct {
    search_task task;
    size_t wave, round;
    findings found;   /* by the earlier waves; the result once the search is done */
    findings of_wave; /* by this wave's finished rounds */
} serial_search;

/* Free it even on failure. */
mfgmix_status serial_create(const schema *features, size_t capacity, serial_search *s);
void serial_free(serial_search *s);
/* Covers all but the engine and the plan, which serial_reattach supplies after loading. */
void serial_serialise(serialiser *a, const char *name, serial_search *s);

/* Collective. */
mfgmix_status serial_reattach(serial_search *s, engine *e, search_plan plan);
mfgmix_status serial_begin(serial_search *s, engine *e, search_plan plan);
mfgmix_status serial_step(serial_search *s);

static inline bool serial_is_done(const serial_search *s) {
    return s->wave >= s->task.plan.waves;
}

#endif
