#include "base/serialiser.h"

#include <stdio.h>
#include <string.h>

static size_t room_for(size_t count) {
    size_t room = count ? 64 : 0;
    while (room < count && room <= SIZE_MAX / 2)
        room *= 2;
    return max_size(room, count);
}

static mfgmix_status make_room(series *list, size_t count) {
    mfgmix_status status = MFGMIX_OK;
    if (room_for(count) > list->capacity)
        list->values =
            reserve(list->values, &list->capacity, room_for(count), sizeof(double), &status);
    return status;
}

/* One rank's list may have more room than another's, from an earlier use. So the lengths alone
   decide whether the ranks must agree. */
mfgmix_status series_resize(communicator ranks, series *list, size_t count) {
    mfgmix_status status = make_room(list, count);
    if (room_for(count) > room_for(list->count))
        status = agree(ranks, status);
    if (!status)
        list->count = count;
    return status;
}

size_t serialise_enter(serialiser *a, const char *name) {
    size_t outer = strlen(a->prefix);
    (void)snprintf(a->prefix + outer, sizeof a->prefix - outer, "%s_", name);
    return outer;
}

void serialise_leave(serialiser *a, size_t outer) {
    a->prefix[outer] = '\0';
}

static void visit(serialiser *a, const char *name, field_kind kind, void *values, portion part) {
    char full[2 * sizeof a->prefix];
    (void)snprintf(full, sizeof full, "%s%s", a->prefix, name ? name : "");
    if (!a->status && part.total > 0)
        a->status = a->field(a, name ? full : NULL, kind, values, part);
}

void serialise_count(serialiser *a, const char *name, size_t *value, size_t low, size_t high) {
    size_t visited = *value;
    visit(a, name, FIELD_COUNT, &visited, all_of(1));
    if (!a->status && (visited < low || visited > high))
        a->status =
            bad_input("%s%s is %zu, outside %zu to %zu", a->prefix, name, visited, low, high);
    if (!a->status)
        *value = visited;
}

void serialise_real(serialiser *a, const char *name, double *value) {
    visit(a, name, FIELD_REAL, value, all_of(1));
}

void serialise_reals(serialiser *a, const char *name, double *values, size_t count) {
    visit(a, name, FIELD_REALS, values, all_of(count));
}

void serialise_portion(serialiser *a, const char *name, double *values, portion part) {
    visit(a, name, FIELD_REALS, values, part);
}

void serialise_series(serialiser *a, const char *name, series *list, size_t record) {
    size_t outer = serialise_enter(a, name), records = list->count / record;
    serialise_count(a, "length", &records, 0, UINT32_MAX);
    serialise_leave(a, outer);
    if (!a->status)
        a->status = make_room(list, records * record);
    if (!a->status)
        list->count = records * record;
    serialise_reals(a, name, list->values, list->count);
}

typedef struct {
    serialiser base;
    communicator ranks;
    bool has_agreed_to_fail;
} broadcaster;

/* A rank that has failed visits no more fields, so its last agreement meets the others' next. */
static mfgmix_status broadcast_field(serialiser *self, const char *name, field_kind kind,
                                     void *values, portion part) {
    (void)name;
    broadcaster *b = (broadcaster *)self;
    mfgmix_status status = agree(b->ranks, MFGMIX_OK);
    b->has_agreed_to_fail = status != MFGMIX_OK;
    if (!status)
        comm_broadcast(b->ranks, values,
                       part.total * (kind == FIELD_COUNT ? sizeof(size_t) : sizeof(double)), 0);
    return status;
}

mfgmix_status serialise_broadcast(communicator ranks, state_lister list, void *state) {
    broadcaster b = {.base.field = broadcast_field, .ranks = ranks};
    list(&b.base, state);
    return b.has_agreed_to_fail ? b.base.status : agree(ranks, b.base.status);
}
