#include "io/states/column_checks.h"

#include <math.h>
#include <string.h>

#include "base/text.h"

enum { MANY_STATES = 50 };

typedef struct {
    size_t cells, word_cells, fractions, numbers;
} census;

static census count_readings(const readings *all) {
    census c = {0};
    for (size_t i = 0; i < all->count; i++) {
        const token *meaning = &all->items[i].meaning;
        c.cells += all->items[i].entry->count;
        c.word_cells += meaning->folded ? all->items[i].entry->count : 0;
        c.numbers += !meaning->folded;
        c.fractions += !meaning->folded && meaning->value != floor(meaning->value);
    }
    return c;
}

static mfgmix_status check_categorical(state_rules *rules, const char *column, census c,
                                       size_t n_states) {
    bool continuous = 2 * c.fractions > c.numbers && 2 * c.numbers > n_states &&
                      (n_states > 32 || (n_states > 10 && 2 * n_states > c.cells));
    bool identifies = n_states >= 10 && 10 * n_states >= 9 * c.cells;
    if (n_states <= rules->accepted_states)
        return MFGMIX_OK;
    if (!continuous && !identifies) {
        if (n_states > MANY_STATES && rules->in->kind == VALUES_TEXT && may_remark(rules))
            notice(NOTICE_WARNING,
                   "%s: column '%s' has %zu states; if it is an identifier or a measurement, leave "
                   "it out or bin it, and otherwise give --max-states",
                   rules->in->path, column, n_states);
        return MFGMIX_OK;
    }
    return bad_input("%s: column '%s' looks like %s: it has %zu distinct values in %zu rows. Leave "
                     "it out with --exclude-columns%s, or accept it with --max-states %zu",
                     rules->in->path, column, continuous ? "continuous values" : "identifiers",
                     n_states, c.cells, continuous ? ", bin it" : "", n_states);
}

/* A word that stands for no answer, a row of totals, a repeated header, or an error among numbers.
 */
static bool is_stray(const reading *item, const char *column, census c) {
    const token *word = &item->meaning;
    size_t rare = max_size(c.cells / 100, 1);
    int index = 0;
    if (is_usual_missing_word(word->name) || !parse_choice(word->name, "null|#null!", &index))
        return true;
    if (item->entry->count <= rare &&
        (!strcmp(word->name, column) ||
         !parse_choice(word->name, "total|totals|grand total|sum", &index)))
        return true;
    return c.numbers > 1 && (c.word_cells <= rare || word->name[0] == '#' ||
                             !parse_choice(word->name, "none|missing|-", &index));
}

static void warn_of_strays(state_rules *rules, const char *column, const readings *all, census c) {
    for (size_t i = c.numbers; i < all->count; i++) {
        const token *word = &all->items[i].meaning;
        size_t count = all->items[i].entry->count;
        if (!is_stray(&all->items[i], column, c))
            continue;
        if (may_remark(rules))
            notice(NOTICE_WARNING,
                   "%s: column '%s': '%s', in %zu cell%s, counts as a state; if it is not an "
                   "answer, list it in --missing or delete its row",
                   rules->in->path, column, word->name, count, plural(count));
        return;
    }
}

static mfgmix_status warn_of_look_alikes(state_rules *rules, const char *column,
                                         const column_states *states, size_t first_word) {
    mfgmix_status status = MFGMIX_OK;
    char **skeletons = allocate(states->count, sizeof *skeletons, &status);
    bool found = false;
    for (size_t i = first_word; !status && !found && i < states->count; i++) {
        skeletons[i] = skeleton_of(states->names[i], &status);
        for (size_t j = first_word; skeletons[i] && !found && j < i; j++) {
            found = skeletons[j] && !strcmp(skeletons[i], skeletons[j]);
            if (found && may_remark(rules))
                notice(NOTICE_WARNING,
                       "%s: column '%s': '%s' and '%s' look alike, but are different states; spell "
                       "them one way if they are the same",
                       rules->in->path, column, states->names[j], states->names[i]);
        }
    }
    free_strings(skeletons, states->count);
    return status;
}

mfgmix_status check_column(state_rules *rules, const char *column, const readings *all,
                           const column_states *states) {
    if (rules->in->kind == VALUES_BYTES || rules->in->is_converted)
        return MFGMIX_OK;
    census c = count_readings(all);
    mfgmix_status status = check_categorical(rules, column, c, states->count);
    if (status || c.numbers == all->count)
        return status;
    warn_of_strays(rules, column, all, c);
    return warn_of_look_alikes(rules, column, states, (size_t)all->items[c.numbers].entry->state);
}
