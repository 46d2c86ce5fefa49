#include "base/tape.h"

#include <string.h>

#include "base/random.h"

enum { SHORT_TAPE = 1 << 16, LONG_LIST = 1 << 8 };

/* A count takes two reals, which hold its halves exactly. */
static const double HALF = 0x1p32;

static void note_name(tape *t, const char *name) {
    t->names = hash_bytes(t->names, name, strlen(name));
}

static mfgmix_status write_field(serialiser *self, const char *name, field_kind kind, void *values,
                                 size_t count) {
    tape *t = (tape *)self;
    double halves[2] = {0};
    if (kind == FIELD_COUNT) {
        halves[0] = (double)(*(size_t *)values >> 32);
        halves[1] = (double)(*(size_t *)values & UINT32_MAX);
        values = halves;
        count = 2;
    }
    if (t->lends && count >= LONG_LIST) {
        memcpy(halves, (const void *)&values, sizeof values);
        values = halves;
        count = 1;
    }
    note_name(t, name);
    mfgmix_status status = MFGMIX_OK;
    series *list = &t->content;
    list->values =
        reserve(list->values, &list->capacity, list->count + count, sizeof(double), &status);
    if (status)
        return status;
    memcpy(list->values + list->count, values, count * sizeof(double));
    list->count += count;
    return MFGMIX_OK;
}

static mfgmix_status read_field(serialiser *self, const char *name, field_kind kind, void *values,
                                size_t count) {
    tape *t = (tape *)self;
    const double *at = t->next;
    count = kind == FIELD_COUNT ? 2 : count;
    bool is_lent = t->lends && count >= LONG_LIST;
    size_t length = is_lent ? 1 : count;
    if (length > (size_t)(t->end - at))
        return bad_input("the state of a task ends before '%s'", name);
    t->next += length;
    if (is_lent)
        memcpy((void *)&at, t->next - 1, sizeof at);
    note_name(t, name);
    if (kind != FIELD_COUNT)
        memcpy(values, at, count * sizeof(double));
    else if (at[0] >= 0 && at[0] < HALF && at[1] >= 0 && at[1] < HALF)
        *(size_t *)values = (size_t)at[0] << 32 | (size_t)at[1];
    else
        return bad_input("the state of a task has no count '%s'", name);
    return MFGMIX_OK;
}

static mfgmix_status discard_field(serialiser *self, const char *name, field_kind kind,
                                   void *values, size_t count) {
    (void)self, (void)name, (void)kind, (void)values, (void)count;
    return MFGMIX_OK;
}

serialiser *tape_write(tape *t) {
    *t = (tape){.base.field = write_field, .content = t->content};
    t->content.count = 0;
    return &t->base;
}

serialiser *tape_lend(tape *t) {
    tape_write(t);
    t->lends = true;
    return &t->base;
}

serialiser *tape_discard(tape *t) {
    tape_write(t)->field = discard_field;
    return &t->base;
}

serialiser *tape_read(tape *t, const double *values, size_t count) {
    *t = (tape){.base.field = read_field, .content = t->content};
    t->next = values;
    t->end = count ? values + count : values;
    return &t->base;
}

serialiser *tape_read_lent(tape *t, const tape *lender) {
    tape_read(t, lender->content.values, lender->content.count);
    t->lends = true;
    return &t->base;
}

mfgmix_status tape_end(tape *t) {
    size_t names = t->names;
    serialise_count(&t->base, "layout", &names, names, names);
    t->names = 0;
    return t->base.status;
}

void tape_trim(tape *t) {
    if (t->content.capacity > SHORT_TAPE)
        tape_free(t);
}

void tape_free(tape *t) {
    free(t->content.values);
    *t = (tape){0};
}
