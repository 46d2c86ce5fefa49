/* What one or more tasks of a search have found: the best model, and a record of each start. */
#ifndef MFGMIX_SEARCH_FINDINGS_H
#define MFGMIX_SEARCH_FINDINGS_H

#include "search/run.h"

/* Fates are stored in checkpoints by number. */
typedef enum {
    FATE_DROPPED = 0,   /* lost its round before it stood still */
    FATE_SETTLED = 1,   /* ran until its log-likelihood stood still */
    FATE_IMPROVED = 2,  /* likewise, and moves improved it */
    FATE_CONVERGED = 3, /* ran to the tolerance */
    FATE_CAPPED = 4,    /* ran to the iteration cap */
    FATE_ABSENT = 5,    /* a place for a start that has not been merged; none outlasts the finish */
    FATE_COLLAPSED = 6  /* a variance fell to 0, so it was set aside */
} start_fate;

/* A record of the list of starts. */
enum { START_LOG_LIKELIHOOD, START_ITERATIONS, START_FATE, START_FIELDS };

typedef struct {
    solution best; /* its log-likelihood is -INFINITY while there is none */
    series starts;
    size_t first_start; /* the number of the first record in the whole search */
    size_t best_start;  /* among the records */
    size_t origin;      /* the number of the task that found `best`; the lower wins a tie */
} findings;

/* Free it even on failure. */
mfgmix_status findings_create(const schema *features, size_t capacity, findings *f);
void findings_free(findings *f);
void findings_clear(findings *f);
void findings_serialise(serialiser *a, const char *name, findings *f);

/* Collective. Takes the better model, and places the starts by their numbers. Of two records of one
   start, the better stays and the iterations add up. The order of merges does not matter. */
mfgmix_status findings_merge(communicator ranks, findings *all, const findings *next);
/* Removes the places of absent starts. */
void findings_compact(findings *f);

static inline size_t count_starts(const series *starts) {
    return starts->count / START_FIELDS;
}

static inline double *start_record(const findings *f, size_t start) {
    return f->starts.values + start * START_FIELDS;
}

/* Log-likelihoods closer than this are taken for the same optimum. */
double resolution(double log_likelihood);

static inline bool was_run_on(double fate) {
    return fate != FATE_DROPPED && fate < FATE_ABSENT;
}

/* How many starts were run on, and how many of those ended at the best log-likelihood. */
size_t findings_run_on(const findings *f);
size_t findings_at_best(const findings *f);
/* Whether each of the first rounds, of `size` starts, has one that ended there. One that moves have
   brought there counts only with `moves_count`. */
bool rounds_agree(const findings *f, size_t rounds, size_t size, bool moves_count);
const char *fate_name(start_fate fate);

#endif
