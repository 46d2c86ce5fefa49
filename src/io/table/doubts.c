/* Checks that the states of a feature are what its author meant. */
#include <math.h>
#include <string.h>

#include "base/text.h"
#include "io/table/states.h"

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

static mfgmix_status check_categorical(const state_rules *rules, const char *column, census c,
                                       size_t n_states) {
    bool continuous = 2 * c.fractions > c.numbers && 2 * c.numbers > n_states &&
                      (n_states > 32 || (n_states > 10 && 2 * n_states > c.cells));
    bool identifies = n_states >= 15 && 10 * n_states >= 9 * c.cells;
    if (n_states <= rules->accepted_states || (!continuous && !identifies))
        return MFGMIX_OK;
    return bad_input("%s: column '%s' looks like %s: it has %zu distinct values in %zu rows. Leave "
                     "it out with --exclude-columns%s, or accept it with --max-states %zu",
                     rules->in->path, column, continuous ? "continuous values" : "identifiers",
                     n_states, c.cells, continuous ? ", bin it" : "", n_states);
}

/* A word that stands for no answer, for a row of totals, or for an error among numbers. */
static void warn_of_strays(state_rules *rules, const char *column, const readings *all, census c) {
    bool among_numbers = c.numbers > 1 && c.word_cells <= max_size(c.cells / 100, 1);
    for (size_t i = c.numbers; i < all->count; i++) {
        const token *word = &all->items[i].meaning;
        size_t count = all->items[i].entry->count;
        bool sums_up =
            count == 1 && (!strncmp(word->folded, "total", 5) ||
                           !strcmp(word->folded, "grand total") || !strcmp(word->folded, "sum"));
        if (!among_numbers && !sums_up && !is_usual_missing_word(word->name))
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

mfgmix_status doubt_states(state_rules *rules, const char *column, const readings *all,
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
