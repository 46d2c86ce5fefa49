#include "data/joins.h"

#include <math.h>
#include <string.h>

#include "base/bounds.h"
#include "base/text.h"

/* So many rows do not all lack an item by chance. */
enum { CLEAR_COUNT = 10 };

schema items_of(const schema *features) {
    schema items = *features;
    if (!features->roles)
        return items;
    items.n_features -= features->n_made;
    items.n_categories = features->first_category[items.n_features];
    items.max_states = items.n_made = 0;
    items.roles = NULL;
    for (size_t d = 0; d < items.n_features; d++)
        items.max_states = max_size(items.max_states, states_of(features, d));
    return items;
}

/* The item with the longest name that `word` starts with, up to a + or the end. A name may itself
   have a +. */
static size_t leading_item(const schema *items, const char *word, size_t *length) {
    size_t found = SIZE_MAX;
    *length = 0;
    for (size_t d = 0; d < items->n_features; d++) {
        const size_t size = strlen(items->feature_name[d]);
        if (size > *length && !strncmp(word, items->feature_name[d], size) &&
            (!word[size] || word[size] == '+')) {
            found = d;
            *length = size;
        }
    }
    return found;
}

static mfgmix_status read_set(const schema *items, const char *word, item_set *set) {
    size_t length = 0;
    for (const char *at = word; *at; at += length + (at[length] == '+')) {
        const size_t d = leading_item(items, at, &length);
        if (d == SIZE_MAX)
            return bad_input("'%.*s' is not a categorical feature of this fit",
                             (int)strcspn(at, "+"), at);
        if (set->n_items == MOST_JOINED)
            return bad_input("'%s' has more than %d items, which is the limit", word, MOST_JOINED);
        set->item[set->n_items++] = d;
    }
    return set->n_items > 1 ? MFGMIX_OK
                            : bad_input("'%s' is not a set of items, such as A+B", word);
}

static mfgmix_status read_item_sets(const schema *items, const char *list, item_set **sets,
                                    size_t *count) {
    mfgmix_status status = MFGMIX_OK;
    char **words = split_list(list, count, &status);
    *sets = allocate(*count, sizeof **sets, &status);
    for (size_t i = 0; !status && i < *count; i++)
        status = read_set(items, words[i], &(*sets)[i]);
    free_strings(words, *count);
    return status;
}

static bool has_member(const join_role *role, size_t i) {
    return role->members >> i & 1;
}

/* The states are numbered with the first item's as the leading digit. */
static size_t count_combinations(const schema *features, const join_role *role) {
    size_t count = 1;
    for (size_t i = 0; i < role->n_items; i++)
        count *= has_member(role, i) ? states_of(features, role->item[i]) : 1;
    return count;
}

static void find_digits(const schema *features, const join_role *role, size_t state,
                        size_t *digits) {
    for (size_t i = role->n_items; i-- > 0;)
        if (has_member(role, i)) {
            digits[i] = state % states_of(features, role->item[i]);
            state /= states_of(features, role->item[i]);
        }
}

static size_t state_of_digits(const schema *features, const join_role *role, const size_t *digits) {
    size_t state = 0;
    for (size_t i = 0; i < role->n_items; i++)
        if (has_member(role, i))
            state = state * states_of(features, role->item[i]) + digits[i];
    return state;
}

size_t margin_state(const schema *features, size_t d, size_t joint_state) {
    const join_role *role = &features->roles[d];
    size_t digits[MOST_JOINED] = {0};
    find_digits(features, &features->roles[role->joint], joint_state, digits);
    return state_of_digits(features, role, digits);
}

/* Gives the set's items their roles, and appends those of its new features at *count. */
static mfgmix_status add_roles(const schema *items, const item_set *set, join_role *roles,
                               size_t *count) {
    join_role role = {set->n_items, {0}, *count, 0};
    memcpy(role.item, set->item, sizeof role.item);
    for (size_t i = 0; i < set->n_items; i++) {
        const size_t d = set->item[i];
        if (roles[d].n_items)
            return bad_input("'%s' is joined twice; make one set of all that go with it",
                             items->feature_name[d]);
        if (states_of(items, d) < 2)
            return bad_input("'%s' does not vary, so there is nothing to join",
                             items->feature_name[d]);
        roles[d] = role;
        roles[d].members = 1U << i;
    }
    for (role.members = (1U << set->n_items) - 1; role.members; role.members--)
        if (__builtin_popcount(role.members) > 1)
            roles[(*count)++] = role;
    const size_t n_states = count_combinations(items, &roles[role.joint]);
    return n_states <= MAX_STATES
               ? MFGMIX_OK
               : bad_input("the set of '%s' has %zu combinations of states; the limit is %d",
                           items->feature_name[set->item[0]], n_states, MAX_STATES);
}

/* With SIZE_MAX for the state, the name of the feature. */
static char *joined_name(const schema *items, const join_role *role, size_t state,
                         mfgmix_status *status) {
    size_t digits[MOST_JOINED] = {0};
    text name = {.status = *status};
    find_digits(items, role, state, digits);
    for (size_t i = 0; i < role->n_items; i++)
        if (has_member(role, i))
            text_print(&name, "%s%s", name.length ? "+" : "",
                       state == SIZE_MAX
                           ? items->feature_name[role->item[i]]
                           : items->state_name[items->first_category[role->item[i]] + digits[i]]);
    *status = name.status;
    return name.bytes;
}

static mfgmix_status name_features(const schema *items, schema *joined) {
    mfgmix_status status = MFGMIX_OK;
    for (size_t d = 0; d < joined->n_features; d++) {
        const bool is_item = d < items->n_features;
        const join_role *role = &joined->roles[d];
        joined->feature_name[d] = is_item ? copy_string(items->feature_name[d], &status)
                                          : joined_name(items, role, SIZE_MAX, &status);
        if (is_item && items->feature_label[d])
            joined->feature_label[d] = copy_string(items->feature_label[d], &status);
        joined->ordered[d] = is_item && items->ordered[d];
        for (size_t i = 0, c = joined->first_category[d]; i < states_of(joined, d); i++, c++)
            joined->state_name[c] = is_item ? copy_string(items->state_name[c], &status)
                                            : joined_name(items, role, i, &status);
    }
    return status;
}

mfgmix_status schema_join(const schema *items, const item_set *sets, size_t count, schema *joined) {
    *joined = (schema){0};
    if (!traits_of(items)->has_states || items->levels || items->height)
        return bad_input("only the items of a table can be joined, not counts, levels or pixels");
    size_t n = items->n_features;
    const size_t most = n + (count << MOST_JOINED);
    numeric_features numeric;
    mfgmix_status status = numeric_copy(&items->numeric, &numeric);
    join_role *roles = allocate(most, sizeof *roles, &status);
    size_t *n_states = allocate(most, sizeof *n_states, &status);
    for (size_t i = 0; !status && i < count; i++)
        status = add_roles(items, &sets[i], roles, &n);
    for (size_t d = 0; !status && d < n; d++)
        n_states[d] =
            d < items->n_features ? states_of(items, d) : count_combinations(items, &roles[d]);
    if (!status)
        status = schema_create_mixed(n, n_states, &numeric, joined);
    numeric_free(&numeric);
    free(n_states);
    joined->roles = roles;
    joined->n_made = n - items->n_features;
    joined->named = items->named;
    return status ? status : name_features(items, joined);
}

void set_margins(const schema *features, size_t columns, double *values) {
    for (size_t d = 0; features->roles && d < features->n_features; d++) {
        if (!is_margin(features, d))
            continue;
        const size_t joint = features->roles[d].joint;
        double *own = values + features->first_category[d] * columns;
        const double *from = values + features->first_category[joint] * columns;
        memset(own, 0, states_of(features, d) * columns * sizeof *own);
        for (size_t state = 0; state < states_of(features, joint); state++, from += columns) {
            double *to = own + margin_state(features, d, state) * columns;
            for (size_t k = 0; k < columns; k++)
                to[k] += from[k];
        }
    }
}

static void mark_implied_states(const schema *features, int64_t *seen) {
    /* Larger margins come first, since their states imply those of single items. */
    for (size_t i = 0; features->roles && i < features->n_features; i++) {
        const size_t d = (i + features->n_features - features->n_made) % features->n_features;
        if (!is_margin(features, d))
            continue;
        const size_t joint = features->roles[d].joint;
        int64_t *own = seen + features->first_category[d],
                *whole = seen + features->first_category[joint];
        bool covered[MAX_STATES] = {false};
        for (size_t state = 0; state < states_of(features, joint); state++)
            covered[margin_state(features, d, state)] |= whole[state] > 0;
        for (size_t state = 0; state < states_of(features, joint); state++) {
            const size_t part = margin_state(features, d, state);
            if (own[part] > 0 && !covered[part])
                whole[state] = covered[part] = true;
        }
    }
}

mfgmix_status mark_fitted_states(const shard *rows, mfgmix_status status, int64_t *seen) {
    status = agree(rows->ranks, status ? status : shard_mark_categories(rows, seen));
    if (!status) {
        comm_sum_in_place(rows->ranks, seen, rows->features->n_categories);
        mark_implied_states(rows->features, seen);
    }
    return status;
}

void join_states(const schema *features, state_index *states) {
    for (size_t d = features->n_features - features->n_made; d < features->n_features; d++) {
        const join_role *role = &features->roles[d];
        size_t digits[MOST_JOINED] = {0};
        unsigned answered = 0;
        for (size_t i = 0; i < role->n_items; i++) {
            answered |= (unsigned)(states[role->item[i]] != STATE_MISSING) << i;
            digits[i] = (size_t)states[role->item[i]];
        }
        states[d] = STATE_MISSING;
        if (answered != role->members)
            continue;
        states[d] = (state_index)state_of_digits(features, role, digits);
        for (size_t i = 0; i < role->n_items; i++)
            states[role->item[i]] = STATE_MISSING;
    }
}

void split_states(const schema *features, state_index *states) {
    for (size_t d = features->n_features - features->n_made; d < features->n_features; d++) {
        const join_role *role = &features->roles[d];
        size_t digits[MOST_JOINED] = {0};
        if (states[d] == STATE_MISSING)
            continue;
        find_digits(features, role, (size_t)states[d], digits);
        for (size_t i = 0; i < role->n_items; i++)
            if (has_member(role, i))
                states[role->item[i]] = (state_index)digits[i];
        states[d] = STATE_MISSING;
    }
}

/* Collective. */
static mfgmix_status recode_rows(const shard *rows, const schema *features,
                                 void (*recode)(const schema *, state_index *), shard *copy) {
    mfgmix_status status = MFGMIX_OK;
    *copy = (shard){.ranks = rows->ranks};
    bool *may_miss = allocate(features->n_features, sizeof *may_miss, &status);
    state_index *states = allocate(features->n_features, sizeof *states, &status);
    for (size_t d = 0; !status && d < features->n_features; d++)
        may_miss[d] = features->roles[d].n_items || rows->may_miss[d];
    if (!status)
        status = shard_create(rows->ranks, features, may_miss, rows->total_rows, copy);
    for (size_t n = 0; !status && n < rows->n_rows; n++) {
        shard_states(rows, n, states);
        recode(features, states);
        status = shard_append(copy, states, rows->facts[n]);
    }
    free(may_miss);
    free(states);
    copy->weight_kind = rows->weight_kind;
    return shard_finish(copy, status);
}

mfgmix_status join_rows(const schema *joined, shard *rows) {
    shard copy;
    mfgmix_status status = recode_rows(rows, joined, join_states, &copy);
    if (!status) {
        copy.side = rows->side;
        copy.numbers = rows->numbers;
        copy.numbers_capacity = rows->numbers_capacity;
        copy.n_labels = rows->n_labels;
        copy.label_name = rows->label_name;
        rows->side = (side_data){0};
        rows->numbers = NULL;
        rows->label_name = NULL;
    }
    shard_free(status ? &copy : rows);
    if (!status)
        *rows = copy;
    return status;
}

/* Collective. `counts` is [item][state][other item]: the rows with that state which answer the
   other item. With an item as its own other, they are all rows with the state. */
static void count_answered_pairs(const shard *rows, const item_set *set, state_index *states,
                                 int64_t (*counts)[MAX_STATES][MOST_JOINED]) {
    for (size_t n = 0; n < rows->n_rows; n++) {
        const double weight = rows->facts[n].weight;
        const bool repeats = rows->weight_kind == WEIGHTS_FREQUENCY && weight > 1;
        shard_states(rows, n, states);
        for (size_t i = 0; i < set->n_items; i++)
            for (size_t j = 0; states[set->item[i]] != STATE_MISSING && j < set->n_items; j++)
                if (states[set->item[j]] != STATE_MISSING)
                    counts[i][states[set->item[i]]][j] +=
                        repeats ? (int64_t)fmin(weight, CLEAR_COUNT) : weight > 0;
    }
    comm_sum_in_place(rows->ranks, counts[0][0], set->n_items * MAX_STATES * MOST_JOINED);
}

/* Collective. The rows are still those of the items. */
static mfgmix_status check_answered_together(const shard *rows, const item_set *set) {
    const schema *items = rows->features;
    mfgmix_status status = MFGMIX_OK;
    state_index *states = allocate(items->n_features, sizeof *states, &status);
    int64_t(*counts)[MAX_STATES][MOST_JOINED] = allocate(set->n_items, sizeof *counts, &status);
    if (!(status = agree(rows->ranks, status)))
        count_answered_pairs(rows, set, states, counts);
    for (size_t i = 0; !status && i < set->n_items; i++)
        for (size_t state = 0, d = set->item[i]; !status && state < states_of(items, d); state++)
            for (size_t j = 0; !status && j < set->n_items; j++)
                if (counts[i][state][i] >= CLEAR_COUNT && counts[i][state][j] == 0)
                    status = bad_input(
                        "no row with the answer '%s' to '%s' answers '%s', so their association "
                        "is unknown; if that was not asked, make this an answer with --blank-as",
                        items->state_name[items->first_category[d] + state], items->feature_name[d],
                        items->feature_name[set->item[j]]);
    free(states);
    free(counts);
    return status;
}

mfgmix_status join_listed(const char *list, schema *features, shard *rows) {
    schema items = *features;
    item_set *sets = NULL;
    size_t count = 0;
    mfgmix_status status = agree(rows->ranks, read_item_sets(&items, list, &sets, &count));
    for (size_t i = 0; !status && i < count; i++)
        status = check_answered_together(rows, &sets[i]);
    rows->features = &items;
    *features = (schema){0};
    if (!status)
        status = schema_join(&items, sets, count, features);
    status = agree(rows->ranks, status);
    if (!status)
        status = join_rows(features, rows);
    schema_free(status ? features : &items);
    if (status)
        *features = items;
    rows->features = features;
    free(sets);
    return status;
}

mfgmix_status split_rows(const shard *rows, shard *copy) {
    return recode_rows(rows, rows->features, split_states, copy);
}
