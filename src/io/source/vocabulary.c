#include "io/source/vocabulary.h"

#include <limits.h>

#include "base/text.h"

/* Keeps the slots at most a quarter full. */
mfgmix_status vocabulary_reserve(vocabulary *words, size_t count) {
    uint32_t n_slots = 16;
    if (words->entries && count <= words->n_slots / 4)
        return MFGMIX_OK;
    while (n_slots / 4 < count)
        n_slots *= 2;
    size_t capacity = words->n_slots / 4;
    mfgmix_status status = MFGMIX_OK;
    words->entries = reserve(words->entries, &capacity, n_slots / 4, sizeof(spelling), &status);
    uint32_t *slots = allocate(n_slots, sizeof *slots, &status);
    if (status)
        return status;
    free(words->slots);
    words->slots = slots;
    words->n_slots = n_slots;
    for (uint32_t i = 0; i < words->count; i++)
        *slot_of(words, words->entries[i].value, words->entries[i].key) = i + 1;
    return MFGMIX_OK;
}

mfgmix_status vocabulary_add(vocabulary *words, cell value, size_t count, bool *full) {
    spelling *known = vocabulary_find(words, value);
    if (known) {
        known->count += count;
        return MFGMIX_OK;
    }
    if (is_full(words)) {
        *full = true;
        return MFGMIX_OK;
    }
    mfgmix_status status = vocabulary_reserve(words, words->count + 1);
    if (value.text)
        value.text = copy_string(value.text, &status);
    if (status)
        return status;
    uint64_t key = key_of(value);
    *slot_of(words, value, key) = words->count + 1;
    words->entries[words->count++] = (spelling){key, value, count, STATE_MISSING};
    return MFGMIX_OK;
}

void vocabulary_free(vocabulary *words) {
    for (size_t i = 0; i < words->count; i++)
        free((char *)words->entries[i].value.text);
    free(words->entries);
    free(words->slots);
    *words = (vocabulary){.unlimited = words->unlimited};
}

/* A spelling on its way to another rank. Its text follows, with the NUL. */
typedef struct {
    size_t column, count, text_size;
    double number;
} spelling_head;

static void pack(const vocabulary *columns, size_t count, text *out) {
    for (size_t column = 0; column < count; column++)
        for (size_t i = 0; i < columns[column].count; i++) {
            const spelling *entry = &columns[column].entries[i];
            const char *word = entry->value.text;
            spelling_head head = {column, entry->count, word ? entry->value.length + 1 : 0,
                                  word ? 0 : entry->value.number};
            text_append(out, &head, sizeof head);
            text_append(out, word, head.text_size);
        }
    if (!out->status && out->length > INT_MAX)
        out->status = bad_input("the distinct values of the columns take more than 2 GiB");
}

static mfgmix_status unpack(const char *bytes, size_t size, vocabulary *columns) {
    mfgmix_status status = MFGMIX_OK;
    bool full = false;
    for (size_t at = 0; !status && at < size;) {
        spelling_head head;
        memcpy(&head, bytes + at, sizeof head);
        at += sizeof head;
        cell value = {.number = head.number};
        if (head.text_size)
            value = (cell){.text = bytes + at, .length = head.text_size - 1};
        at += head.text_size;
        status = vocabulary_add(&columns[head.column], value, head.count, &full);
    }
    return status;
}

/* One round of a binary tree: each rank at an odd multiple of `distance` hands its words down. */
static mfgmix_status merge_round(communicator ranks, int distance, vocabulary *columns,
                                 size_t count) {
    int place = ranks.rank % (2 * distance);
    int to = place == distance ? ranks.rank - distance : MPI_PROC_NULL;
    int from = !place && ranks.rank + distance < ranks.size ? ranks.rank + distance : MPI_PROC_NULL;
    text out = {0};
    if (to != MPI_PROC_NULL)
        pack(columns, count, &out);
    int sent = out.status ? 0 : (int)out.length, got = 0;
    MPI_Sendrecv(&sent, 1, MPI_INT, to, 0, &got, 1, MPI_INT, from, 0, ranks.comm,
                 MPI_STATUS_IGNORE);
    char *in = allocate((size_t)got, 1, &out.status);
    mfgmix_status status = agree(ranks, out.status);
    if (!status) {
        MPI_Sendrecv(out.bytes, sent, MPI_BYTE, to, 0, in, got, MPI_BYTE, from, 0, ranks.comm,
                     MPI_STATUS_IGNORE);
        status = agree(ranks, unpack(in, (size_t)got, columns));
    }
    text_free(&out);
    free(in);
    return status;
}

static mfgmix_status share_union(communicator ranks, vocabulary *columns, size_t count) {
    text all = {0};
    if (ranks.rank == 0)
        pack(columns, count, &all);
    size_t size = all.length;
    comm_broadcast(ranks, &size, sizeof size, 0);
    if (ranks.rank != 0)
        all.bytes = allocate(size, 1, &all.status);
    mfgmix_status status = agree(ranks, all.status);
    if (!status) {
        comm_broadcast(ranks, all.bytes, size, 0);
        for (size_t column = 0; ranks.rank != 0 && column < count; column++)
            vocabulary_free(&columns[column]);
        status = agree(ranks, ranks.rank == 0 ? MFGMIX_OK : unpack(all.bytes, size, columns));
    }
    text_free(&all);
    return status;
}

mfgmix_status vocabularies_merge(communicator ranks, vocabulary *columns, size_t count) {
    mfgmix_status status = MFGMIX_OK;
    for (int distance = 1; !status && distance < ranks.size; distance *= 2)
        status = merge_round(ranks, distance, columns, count);
    return status || ranks.size == 1 ? status : share_union(ranks, columns, count);
}
