/* The distinct cells of one column, as they are spelt, in the order of their arrival. This is the
   readers' one hash table. */
#ifndef MFGMIX_IO_SOURCE_VOCABULARY_H
#define MFGMIX_IO_SOURCE_VOCABULARY_H

#include <math.h>
#include <string.h>

#include "base/communicator.h"
#include "base/random.h"
#include "io/source/source.h"

/* The state of an answer that a model never saw. A row stores it as missing, and counts it. */
enum { STATE_UNSEEN = -3 };

typedef struct {
    uint64_t key;
    cell value; /* owns its text */
    size_t count;
    int32_t state; /* set once the column's states are known; STATE_MISSING if it has none */
} spelling;

/* Starts zeroed. */
typedef struct {
    spelling *entries;
    uint32_t *slots; /* index + 1 */
    uint32_t count, n_slots;
    bool unlimited;
} vocabulary;

/* Several spellings may mean one state, so a column may have more of them than states. */
enum { MAX_SPELLINGS = 8192 };

static inline bool is_full(const vocabulary *words) {
    return words->count == (words->unlimited ? (uint32_t)1 << 28 : MAX_SPELLINGS);
}

/* Numbers and short words are their own keys. A column never mixes numbers and words. */
enum { SHORT_WORD = 7 };

static inline uint64_t key_of(cell value) {
    uint64_t key = 0;
    if (!value.text) {
        double number = isnan(value.number) ? NAN : value.number;
        memcpy(&key, &number, sizeof key);
        return key;
    }
    for (size_t i = 0; value.length <= SHORT_WORD && i < value.length; i++)
        key = key << 8 | (unsigned char)value.text[i];
    /* Eight bytes at a time, of which the last eight may overlap those before. */
    for (size_t i = 0; value.length > SHORT_WORD && i < value.length; i += 8) {
        uint64_t bytes = 0;
        memcpy(&bytes, value.text + min_size(i, value.length - 8), 8);
        key = scramble(key ^ bytes) | (uint64_t)1 << 63;
    }
    return key;
}

static inline uint32_t *slot_of(const vocabulary *words, cell value, uint64_t key) {
    size_t mask = words->n_slots - 1;
    for (size_t at = (key ^ key >> 44) * 0x9e3779b97f4a7c15U >> 34;; at++) {
        uint32_t *slot = &words->slots[at & mask];
        if (!*slot)
            return slot;
        const spelling *entry = &words->entries[*slot - 1];
        if (entry->key == key &&
            (!value.text || value.length <= SHORT_WORD || !strcmp(value.text, entry->value.text)))
            return slot;
    }
}

static inline spelling *vocabulary_find(const vocabulary *words, cell value) {
    size_t index = words->slots && words->entries ? *slot_of(words, value, key_of(value)) : 0;
    return index ? &words->entries[index - 1] : NULL;
}

/* Makes room for `count` spellings in all. */
mfgmix_status vocabulary_reserve(vocabulary *words, size_t count);
/* Sets *full, and adds nothing, when a new spelling would be one too many. */
mfgmix_status vocabulary_add(vocabulary *words, cell value, size_t count, bool *full);
/* Leaves it empty, and as limited as it was. */
void vocabulary_free(vocabulary *words);

/* Collective. Gives every rank the union of each of `count` vocabularies, with the counts summed.
   A union that is too large is cut short at MAX_SPELLINGS. */
mfgmix_status vocabularies_merge(communicator ranks, vocabulary *columns, size_t count);

#endif
