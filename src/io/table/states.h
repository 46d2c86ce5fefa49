/* From the spellings in a column to its states. */
#ifndef MFGMIX_IO_TABLE_STATES_H
#define MFGMIX_IO_TABLE_STATES_H

#include "io/table/token.h"
#include "io/table/vocabulary.h"

/* What is shared by the columns of one source. The counts keep a wide table from repeating one
   remark thousands of times. */
typedef struct {
    const source *in;
    const missing_values *missing;
    size_t accepted_states; /* a column with at most this many is never doubted */
    size_t remarks;
    bool noted_encoding;
} state_rules;

typedef struct {
    char **names;
    size_t count;
    bool any_missing;
} column_states;

/* Defines the states of a column, in order, and gives each spelling its state. A feature must look
   categorical; a column of labels need only stay within the limit. */
mfgmix_status define_states(state_rules *rules, const char *column, bool is_feature,
                            vocabulary *words, column_states *out);

/* Gives each spelling the state of feature d that it names. Others become missing, with a
   warning. */
mfgmix_status match_states(state_rules *rules, const schema *features, size_t d, vocabulary *words,
                           bool *any_missing);

/* The state with exactly this name, or else the only one that has it in another letter case. */
int32_t find_state(const missing_values *missing, char *const *names, size_t count,
                   const token *meaning, mfgmix_status *status);

mfgmix_status too_many_states(const source *in, const char *column, size_t count, bool is_feature);

typedef struct {
    token meaning;
    spelling *entry;
} reading;

typedef struct {
    reading *items; /* sorted, without the missing ones */
    size_t count;
    bool any_missing;
} readings;

/* Refuses a feature that does not look categorical, and warns of states that look like slips. */
mfgmix_status doubt_states(state_rules *rules, const char *column, const readings *all,
                           const column_states *states);

/* Whether another remark about a column may still be made. */
bool may_remark(state_rules *rules);
void summarise_remarks(const state_rules *rules);

#endif
