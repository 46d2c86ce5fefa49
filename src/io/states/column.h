/* A column on its way from spellings to states. */
#ifndef MFGMIX_IO_STATES_COLUMN_H
#define MFGMIX_IO_STATES_COLUMN_H

#include "io/source/token.h"
#include "io/states/vocabulary.h"

/* What is shared by the columns of one source. The counts keep a wide table from repeating one
   remark thousands of times. */
typedef struct {
    const source *in;
    const missing_values *missing;
    size_t accepted_states; /* a column with at most this many is never questioned */
    size_t remarks;
    bool noted_encoding;
} state_rules;

typedef struct {
    char **names;
    size_t count;
    bool any_missing;
} column_states;

typedef struct {
    token meaning;
    spelling *entry;
} reading;

typedef struct {
    reading *items; /* sorted, without the missing ones */
    size_t count;
    bool any_missing;
} readings;

/* Whether another remark about a column may still be made. */
bool may_remark(state_rules *rules);
void summarise_remarks(const state_rules *rules);

#endif
