#include "io/states/state_order.h"

#include <ctype.h>

typedef struct {
    size_t place;
    char *name;
    int32_t state;
} ranked_state;

static int compare_ranks(const void *a, const void *b) {
    const ranked_state *x = a, *y = b;
    return x->place != y->place ? (x->place < y->place ? -1 : 1) : strcmp(x->name, y->name);
}

static mfgmix_status renumber(const readings *all, ranked_state *ranked, column_states *states) {
    mfgmix_status status = MFGMIX_OK;
    int32_t *new_state = allocate(states->count, sizeof *new_state, &status);
    if (status)
        return status;
    qsort(ranked, states->count, sizeof *ranked, compare_ranks);
    for (size_t i = 0; i < states->count; i++) {
        new_state[ranked[i].state] = (int32_t)i;
        states->names[i] = ranked[i].name;
    }
    for (size_t i = 0; i < all->count; i++)
        all->items[i].entry->state = new_state[all->items[i].entry->state];
    free(new_state);
    return MFGMIX_OK;
}

/* Returns the number of states that the list lacks, and sets `absent` to the first. */
static size_t rank_by_list(const value_list *list, const column *c, const readings *all,
                           const column_states *states, ranked_state *ranked, const char **absent) {
    for (size_t i = 0; i < states->count; i++)
        ranked[i] = (ranked_state){list->count, states->names[i], (int32_t)i};
    for (size_t i = 0; i < all->count; i++) {
        size_t *place = &ranked[all->items[i].entry->state].place;
        *place =
            min_size(*place, place_in_list(list, &all->items[i].meaning, c->rules.case_sensitive));
    }
    size_t lacking = 0;
    for (size_t i = 0; i < states->count; i++)
        if (ranked[i].place == list->count && !lacking++)
            *absent = states->names[i];
    return lacking;
}

/* Words such as "1 Agree" and "2 Disagree" sort as their author meant. */
static bool sorts_in_order(const column *c, const readings *all) {
    bool numbered = all->words < 10 && all->words == all->count;
    for (size_t i = all->count - all->words; numbered && i < all->count; i++) {
        const char *name = all->items[i].meaning.name;
        numbered = isdigit((unsigned char)name[0]) && name[1] && strchr(" .=:)", name[1]);
    }
    bool nominal = c->rules.declared && c->rules.declared->is_nominal;
    return numbered || (all->words == 0 && !nominal);
}

mfgmix_status order_states(review *r, const column *c, const readings *all, column_states *states) {
    states->ordered = sorts_in_order(c, all);
    const value_list *own = c->rules.own_order, *list = own ? own : c->rules.order;
    bool by_bytes = c->use != USE_FEATURE && c->use != USE_LABELS && all->words > 1;
    if ((!list && !by_bytes) || states->count == 0)
        return MFGMIX_OK;
    mfgmix_status status = MFGMIX_OK;
    ranked_state *ranked = allocate(states->count, sizeof *ranked, &status);
    if (status)
        return status;
    const char *absent = NULL;
    size_t lacking = list ? rank_by_list(list, c, all, states, ranked, &absent) : states->count;
    if (absent && (own || (2 * lacking < states->count && all->words)) && may_remark(r))
        notice(NOTICE_WARNING,
               "%s: column '%s' keeps its sorted order, since --state-order lacks its '%s'; list "
               "that too, or give it to --also-missing",
               r->path, c->name, absent);
    r->ordered_columns += !own && 2 * lacking < states->count;
    /* A data frame's factor may have an order of levels that means nothing. */
    const bool is_factor = c->rules.declared && !c->rules.declared->n_values;
    states->ordered |= lacking == 0 && !is_factor;
    size_t first_word = all->words ? (size_t)all->items[all->count - all->words].entry->state : 0;
    for (size_t i = 0; lacking && i < states->count; i++)
        ranked[i] = (ranked_state){min_size(i, first_word), states->names[i], (int32_t)i};
    if (!lacking || by_bytes)
        status = renumber(all, ranked, states);
    free(ranked);
    return status;
}
