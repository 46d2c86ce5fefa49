/* How the state of a job is listed, once, for both saving and loading. The names are part of
   the checkpoint format. A loader fills each field at once, so later sizes may depend on it. */
#ifndef MFGMIX_BASE_SERIALISER_H
#define MFGMIX_BASE_SERIALISER_H

#include "base/communicator.h"

typedef enum { FIELD_COUNT, FIELD_REAL, FIELD_REALS } field_kind;

/* What one rank has of a list of `total` values: the range `own`, followed in its memory by the
   last `shared` values, which every rank has. */
typedef struct {
    size_t total;
    range own;
    size_t shared;
} portion;

static inline portion all_of(size_t count) {
    return (portion){count, {0, 0}, count};
}

static inline size_t portion_size(portion part) {
    return part.own.count + part.shared;
}

typedef struct serialiser {
    mfgmix_status (*field)(struct serialiser *self, const char *name, field_kind kind, void *values,
                           portion part);
    mfgmix_status status; /* after a failure, nothing more is done */
    bool is_version1;     /* it loads the fields of a checkpoint of that format version */
    char prefix[64];
} serialiser;

/* A list of reals that grows alike on every rank. Starts zeroed. */
typedef struct {
    double *values;
    size_t count, capacity;
} series;

/* Collective. Changes the length, leaving new values undefined. */
mfgmix_status series_resize(communicator ranks, series *list, size_t count);

/* Puts "name_" before the names that follow. Pass the result to serialise_leave. */
size_t serialise_enter(serialiser *a, const char *name);
void serialise_leave(serialiser *a, size_t outer);

/* A loaded count outside [low, high] is a failure. */
void serialise_count(serialiser *a, const char *name, size_t *value, size_t low, size_t high);
void serialise_real(serialiser *a, const char *name, double *value);
void serialise_reals(serialiser *a, const char *name, double *values, size_t count);
/* A list that is spread over ranks. It is stored whole, so any ranks can load it. On a tape,
   one without a name continues the list before it. */
void serialise_portion(serialiser *a, const char *name, double *values, portion part);
/* The series holds records of `record` values each. */
void serialise_series(serialiser *a, const char *name, series *list, size_t record);

/* Lists the fields of `state`. */
typedef void (*state_lister)(serialiser *a, void *state);

/* Collective. Loads the first rank's state on the others, without a copy in between. No list in
   it may be spread over ranks. */
mfgmix_status serialise_broadcast(communicator ranks, state_lister list, void *state);

#endif
