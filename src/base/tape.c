#include "base/tape.h"

#include <string.h>

#include "base/random.h"

enum { SHORT_TAPE = 1 << 16, LONG_LIST = 1 << 8 };

/* A count takes two reals, which hold its halves exactly. */
static const double HALF = 0x1p32;

static void note_name(tape *t, const char *name) {
    if (name)
        t->names = hash_bytes(t->names, name, strlen(name));
}

static mfgmix_status add_values(tape *t, const void *values, size_t count) {
    mfgmix_status status = MFGMIX_OK;
    series *list = &t->content;
    list->values =
        reserve(list->values, &list->capacity, list->count + count, sizeof(double), &status);
    if (status || count == 0)
        return status;
    memcpy(list->values + list->count, values, count * sizeof(double));
    list->count += count;
    return MFGMIX_OK;
}

static mfgmix_status add_gap(tape *t, tape_gap gap) {
    mfgmix_status status = MFGMIX_OK;
    t->gaps = reserve(t->gaps, &t->gap_room, t->n_gaps + 1, sizeof gap, &status);
    if (!status)
        t->gaps[t->n_gaps++] = gap;
    return status;
}

static mfgmix_status write_field(serialiser *self, const char *name, field_kind kind, void *values,
                                 portion part) {
    tape *t = (tape *)self;
    note_name(t, name);
    if (kind == FIELD_COUNT) {
        const size_t count = *(size_t *)values;
        return add_values(t, (double[]){(double)(count >> 32), (double)(count & UINT32_MAX)}, 2);
    }
    if (t->lends && portion_size(part) >= LONG_LIST) {
        double address = 0;
        memcpy(&address, (const void *)&values, sizeof values);
        return add_values(t, &address, 1);
    }
    mfgmix_status status = MFGMIX_OK;
    if (part.shared < part.total)
        status = add_gap(t, (tape_gap){t->content.count, part.total - part.shared, part.own});
    return status ? status : add_values(t, values, portion_size(part));
}

/* Reads a portion of the next list on the tape, and moves past that list. */
static mfgmix_status take_list(tape *t, portion part, double *values) {
    const size_t first = t->left.first;
    if (part.total > t->left.count)
        return bad_input("the state of a task ends too soon");
    t->left = (range){first + part.total, t->left.count - part.total};
    mfgmix_status status = MFGMIX_OK;
    if (part.own.count)
        status = t->source(t->context, (range){first + part.own.first, part.own.count}, values);
    if (!status && part.shared)
        status = t->source(t->context, (range){t->left.first - part.shared, part.shared},
                           values + part.own.count);
    return status;
}

static mfgmix_status read_field(serialiser *self, const char *name, field_kind kind, void *values,
                                portion part) {
    tape *t = (tape *)self;
    note_name(t, name);
    const bool is_lent = t->lends && portion_size(part) >= LONG_LIST;
    if (kind != FIELD_COUNT && !is_lent)
        return take_list(t, t->is_whole ? part : all_of(portion_size(part)), values);
    double words[2] = {0};
    mfgmix_status status = take_list(t, all_of(is_lent ? 1 : 2), words);
    if (status)
        return status;
    const void *lent = NULL;
    memcpy((void *)&lent, words, sizeof lent);
    if (is_lent)
        memmove(values, lent, portion_size(part) * sizeof(double));
    else if (words[0] >= 0 && words[0] < HALF && words[1] >= 0 && words[1] < HALF)
        *(size_t *)values = (size_t)words[0] << 32 | (size_t)words[1];
    else
        return bad_input("the state of a task has no count '%s'", name);
    return MFGMIX_OK;
}

/* Keeps the memory of the tape. */
static tape emptied(const tape *t) {
    return (tape){.content = t->content, .gaps = t->gaps, .gap_room = t->gap_room};
}

serialiser *tape_write(tape *t) {
    *t = emptied(t);
    t->base.field = write_field;
    t->content.count = 0;
    return &t->base;
}

serialiser *tape_lend(tape *t) {
    tape_write(t);
    t->lends = true;
    return &t->base;
}

void tape_append(tape *t, const tape *more) {
    mfgmix_status *status = &t->base.status;
    for (size_t i = 0; !*status && i < more->n_gaps; i++) {
        tape_gap gap = more->gaps[i];
        gap.at += t->content.count;
        *status = add_gap(t, gap);
    }
    if (!*status)
        *status = add_values(t, more->content.values, more->content.count);
}

static mfgmix_status from_memory(const void *context, range wanted, double *values) {
    memcpy(values, (const double *)context + wanted.first, wanted.count * sizeof *values);
    return MFGMIX_OK;
}

serialiser *tape_read_from(tape *t, tape_source source, const void *context, range values) {
    *t = emptied(t);
    t->base.field = read_field;
    t->left = values;
    t->source = source;
    t->context = context;
    t->is_whole = true;
    return &t->base;
}

serialiser *tape_read(tape *t, const double *values, size_t count) {
    return tape_read_from(t, from_memory, values, (range){0, count});
}

serialiser *tape_read_own(tape *t, const tape *written) {
    const bool lends = written->lends;
    tape_read(t, written->content.values, written->content.count);
    t->is_whole = false;
    t->lends = lends;
    return &t->base;
}

mfgmix_status tape_end(tape *t) {
    size_t names = t->names;
    serialise_count(&t->base, "layout", &names, names, names);
    t->names = 0;
    return t->base.status;
}

size_t tape_whole_length(const tape *t) {
    size_t length = t->content.count;
    for (size_t i = 0; i < t->n_gaps; i++)
        length += t->gaps[i].total - t->gaps[i].own.count;
    return length;
}

/* `at` runs through the content, and `place` through the whole layout. */
void tape_collect(const tape *t, communicator holders, range wanted, double *values) {
    for (size_t i = 0, at = 0, place = 0; i <= t->n_gaps; i++) {
        const size_t end = i < t->n_gaps ? t->gaps[i].at : t->content.count;
        comm_fetch(this_rank_alone(), (range){place, end - at}, t->content.values + at, wanted,
                   values);
        if (i == t->n_gaps)
            break;
        const tape_gap gap = t->gaps[i];
        place += end - at;
        comm_fetch(holders, (range){place + gap.own.first, gap.own.count}, t->content.values + end,
                   wanted, values);
        place += gap.total;
        at = end + gap.own.count;
    }
}

void tape_trim(tape *t) {
    if (t->content.capacity > SHORT_TAPE)
        tape_free(t);
}

void tape_free(tape *t) {
    free(t->content.values);
    free(t->gaps);
    *t = (tape){0};
}
