#include "io/states/vocabulary.h"

#include <limits.h>
#include <math.h>
#include <string.h>

#include "base/random.h"
#include "base/text.h"

/* Numbers and short words are their own keys. A column never mixes numbers and words. */
enum { SHORT_WORD = 7 };

static inline uint64_t key_of(cell value) {
    uint64_t key = 0;
    if (!value.text) {
        double number = isnan(value.number) ? NAN : value.number;
        memcpy(&key, &number, sizeof key);
        return key;
    }
    if (value.length > SHORT_WORD)
        return hash_bytes(0, value.text, value.length) | (uint64_t)1 << 63;
    for (size_t i = 0; i < value.length; i++)
        key = key << 8 | (unsigned char)value.text[i];
    return key;
}

static inline uint16_t *slot_of(const vocabulary *words, cell value, uint64_t key) {
    size_t mask = words->n_slots - 1;
    for (size_t at = (key ^ key >> 44) * 0x9e3779b97f4a7c15U >> 40;; at++) {
        uint16_t *slot = &words->slots[at & mask];
        if (!*slot)
            return slot;
        const spelling *entry = &words->entries[*slot - 1];
        if (entry->key == key &&
            (!value.text || value.length <= SHORT_WORD || !strcmp(value.text, entry->value.text)))
            return slot;
    }
}

spelling *vocabulary_find(const vocabulary *words, cell value) {
    size_t index = words->slots && words->entries ? *slot_of(words, value, key_of(value)) : 0;
    return index ? &words->entries[index - 1] : NULL;
}

/* Keeps the slots at most a quarter full. */
static mfgmix_status grow(vocabulary *words) {
    uint32_t n_slots = words->n_slots ? 2 * words->n_slots : 16;
    size_t capacity = words->n_slots / 4;
    mfgmix_status status = MFGMIX_OK;
    words->entries = reserve(words->entries, &capacity, n_slots / 4, sizeof(spelling), &status);
    uint16_t *slots = allocate(n_slots, sizeof *slots, &status);
    if (status)
        return status;
    free(words->slots);
    words->slots = slots;
    words->n_slots = n_slots;
    for (uint32_t i = 0; i < words->count; i++)
        *slot_of(words, words->entries[i].value, words->entries[i].key) = (uint16_t)(i + 1);
    return MFGMIX_OK;
}

mfgmix_status vocabulary_add(vocabulary *words, cell value, size_t count, bool *full) {
    spelling *known = vocabulary_find(words, value);
    if (known) {
        known->count += count;
        return MFGMIX_OK;
    }
    if (words->count == MAX_SPELLINGS) {
        *full = true;
        return MFGMIX_OK;
    }
    bool cramped = !words->entries || words->count == words->n_slots / 4;
    mfgmix_status status = cramped ? grow(words) : MFGMIX_OK;
    if (value.text)
        value.text = copy_string(value.text, &status);
    if (status)
        return status;
    uint64_t key = key_of(value);
    *slot_of(words, value, key) = (uint16_t)(words->count + 1);
    words->entries[words->count++] = (spelling){key, value, count, STATE_MISSING};
    return MFGMIX_OK;
}

void vocabulary_free(vocabulary *words) {
    for (size_t i = 0; i < words->count; i++)
        free((char *)words->entries[i].value.text);
    free(words->entries);
    free(words->slots);
    *words = (vocabulary){0};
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
