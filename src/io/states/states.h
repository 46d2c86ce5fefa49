/* From the spellings in a column to its states. */
#ifndef MFGMIX_IO_STATES_STATES_H
#define MFGMIX_IO_STATES_STATES_H

#include "io/states/column.h"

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

#endif
