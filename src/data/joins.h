/* Sets of items that are fitted as one, so that they may be associated within a class.

   A set gets a joint feature, with a state for each combination of its items' states. Each item,
   and each smaller combination of them, is a margin of that: a feature whose probabilities are sums
   of the joint one's. A row has a state only in the one feature that has just the items that it
   answered, so its likelihood is exact whichever it lacks. The new features follow the items. */
#ifndef MFGMIX_DATA_JOINS_H
#define MFGMIX_DATA_JOINS_H

#include "data/shard.h"

typedef struct {
    size_t n_items, item[MOST_JOINED];
} item_set;

/* A view of the items alone, as the input has them. */
schema items_of(const schema *features);

/* Free `joined` even on failure. */
mfgmix_status schema_join(const schema *items, const item_set *sets, size_t count, schema *joined);

/* The state of feature d that goes with a state of its joint feature. */
size_t margin_state(const schema *features, size_t d, size_t joint_state);
/* Makes each margin the sum of its joint feature, in an array [category][column]. */
void set_margins(const schema *features, size_t columns, double *values);

/* Collective. Marks the categories that occur, in a zeroed array. Where a margin's state occurs but
   no joint state that goes with it does, one of those is marked too. So the marks count the free
   probabilities. `status` is this rank's so far, and the result is agreed. */
mfgmix_status mark_fitted_states(const shard *rows, mfgmix_status status, int64_t *seen);

/* In place: from the states of the items to those of all features, and back. */
void join_states(const schema *features, state_index *states);
void split_states(const schema *features, state_index *states);

/* Collective. Gives a finished shard of the items the `joined` features. */
mfgmix_status join_rows(const schema *joined, shard *rows);
/* Collective. Joins the sets of a list such as A+B,C+D, in the features and in their rows. A
   failure changes neither. Refuses a set in which one answer always comes without another item, as
   that of a filter question does, since no row tells how to divide its probability. */
mfgmix_status join_listed(const char *list, schema *features, shard *rows);
/* Collective. A copy with only the facts and the states, in which the items have their own states
   again. Free it even on failure. */
mfgmix_status split_rows(const shard *rows, shard *copy);

#endif
