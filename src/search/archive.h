/* How the state of a search is listed, once, for both saving and loading. The names are part of
   the checkpoint format. A loader fills each field at once, so later sizes may depend on it. */
#ifndef MFGMIX_SEARCH_ARCHIVE_H
#define MFGMIX_SEARCH_ARCHIVE_H

#include "base/team.h"
#include "mixture/model.h"

typedef enum { FIELD_COUNT, FIELD_REAL, FIELD_REALS } field_kind;

typedef struct archive {
    mfgmix_status (*field)(struct archive *self, const char *name, field_kind kind, void *values,
                           size_t count);
    mfgmix_status status; /* after a failure, nothing more is done */
    char prefix[64];
} archive;

/* A list of reals that grows alike on every rank. Starts zeroed. */
typedef struct {
    double *values;
    size_t count, capacity;
} series;

/* Collective. Changes the length, leaving new values undefined. */
mfgmix_status series_resize(team ranks, series *list, size_t count);

/* Puts "name_" before the names that follow. Pass the result to archive_leave. */
size_t archive_enter(archive *a, const char *name);
void archive_leave(archive *a, size_t outer);

/* A loaded count outside [low, high] is a failure. */
void archive_count(archive *a, const char *name, size_t *value, size_t low, size_t high);
void archive_real(archive *a, const char *name, double *value);
void archive_reals(archive *a, const char *name, double *values, size_t count);
/* The series holds records of `record` values each. */
void archive_series(archive *a, const char *name, series *list, size_t record);
void archive_model(archive *a, const char *name, model *m);

#endif
