/* From the spellings in a column to its states. */
#ifndef MFGMIX_IO_STATES_STATES_H
#define MFGMIX_IO_STATES_STATES_H

#include "io/states/column.h"

/* Defines the states of a column, in order, and gives each spelling its state. A feature must look
   categorical; other columns need only stay within their limit. */
mfgmix_status define_states(review *r, column *c, column_states *out);

/* Gives each spelling the state of feature d that it names. Others get STATE_UNSEEN, with a
   warning. */
mfgmix_status match_states(review *r, column *c, const schema *features, size_t d,
                           bool *any_missing);

/* The state that is this word, or else the only one that has it in another letter case, or
   else the one named by the number behind a label. */
int32_t find_state(char *const *names, size_t count, const token *meaning, bool case_sensitive);

mfgmix_status too_many_states(const char *path, const char *name, size_t count, column_use use);

#endif
