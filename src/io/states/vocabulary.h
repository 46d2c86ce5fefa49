/* The distinct cells of one column, as they are spelt. */
#ifndef MFGMIX_IO_STATES_VOCABULARY_H
#define MFGMIX_IO_STATES_VOCABULARY_H

#include "base/communicator.h"
#include "io/source/source.h"

typedef struct {
    uint64_t key;
    cell value; /* owns its text */
    size_t count;
    int32_t state; /* set once the column's states are known; STATE_MISSING if it has none */
} spelling;

/* Starts zeroed. */
typedef struct {
    spelling *entries;
    uint16_t *slots; /* index + 1 */
    uint32_t count, n_slots;
} vocabulary;

/* Several spellings may mean one state, so a column may have more of them than states. */
enum { MAX_SPELLINGS = 8192 };

spelling *vocabulary_find(const vocabulary *words, cell value);
/* Sets *full, and adds nothing, when a new spelling would be one too many. */
mfgmix_status vocabulary_add(vocabulary *words, cell value, size_t count, bool *full);
void vocabulary_free(vocabulary *words);

/* Collective. Gives every rank the union of each of `count` vocabularies, with the counts summed.
   A union that is too large is cut short at MAX_SPELLINGS. */
mfgmix_status vocabularies_merge(communicator ranks, vocabulary *columns, size_t count);

#endif
