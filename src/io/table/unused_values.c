#include "io/table/unused_values.h"

/* Whether `one`, as the only missing value, would make a spelling missing that has cells. */
static bool matches(const vocabulary *words, cell_rules rules, const value_list *one,
                    mfgmix_status *status) {
    rules.missing = one;
    rules.own_missing = NULL;
    rules.usual_missing = false;
    bool found = is_full(words);
    for (size_t i = 0; !*status && !found && i < words->count; i++) {
        const spelling *entry = &words->entries[i];
        if (entry->state >= 0 || is_blank(entry->value))
            continue;
        token meaning;
        bool refused = token_of(entry->value, &rules, &meaning) == MFGMIX_BAD_INPUT;
        found = !refused && meaning.kind == TOKEN_MISSING;
        token_free(&meaning);
    }
    return found;
}

/* With NO_COLUMN, in any column. One that was not read, or whose rows were left out for lacking a
   value, is given the benefit of the doubt. */
static bool occurs(const loader *l, size_t column, const value_list *one, mfgmix_status *status) {
    const table *t = l->input;
    bool any = column == NO_COLUMN, found = false, is_feature = any;
    for (size_t d = 0; !found && d < t->n_features; d++)
        if (any || t->feature_column[d] == column) {
            is_feature = true;
            found = matches(&l->words[d], feature_rules(t, t->feature_column[d]), one, status);
        }
    for (size_t i = 0; any && !found && i < t->n_sides; i++)
        found = l->incomplete_rows || matches(&l->sides[i].words, l->sides[i].rules, one, status);
    /* NAME=VALUE may speak of a dataset, which is no column. */
    for (size_t i = 0; any && !found && i < t->n_companions; i++)
        found = t->companions[i]->in != &t->data && strchr(*one->words, '=');
    return found || !is_feature;
}

static mfgmix_status check_list(const loader *l, size_t column, const value_list *list,
                                size_t *warnings) {
    const table *t = l->input;
    mfgmix_status status = MFGMIX_OK;
    for (size_t i = 0; !status && *warnings < 3 && i < list->count; i++) {
        value_list one = {.words = &list->words[i], .numbers = &list->numbers[i], .count = 1};
        if (is_usual_missing_word(*one.words) || occurs(l, column, &one, &status))
            continue;
        ++*warnings;
        notice(NOTICE_WARNING, "%s: no cell%s%s%s has the missing value '%s'; check its spelling",
               t->data.path, column == NO_COLUMN ? "" : " of column '",
               column == NO_COLUMN ? "" : t->column_name[column], column == NO_COLUMN ? "" : "'",
               *one.words);
    }
    return status;
}

/* Whether a neighbour has the same values, as the columns of a range do. Not each of those need
   have every code. */
static bool is_in_range(const table *t, size_t column) {
    column_options *const *own = t->options.of_column;
    const value_list *list = &own[column]->missing;
    for (size_t other = column ? column - 1 : 1; other <= column + 1; other += 2)
        for (size_t i = 0; other < t->data.n_columns && own[other] && i < own[other]->missing.count;
             i++)
            if (!strcmp(own[other]->missing.words[i], list->words[0]))
                return true;
    return false;
}

mfgmix_status warn_of_unused_values(const loader *l) {
    const table *t = l->input;
    column_options *const *own = t->options.of_column;
    size_t warnings = 0;
    if (t->options.all.order.count && !l->findings.ordered_columns)
        notice(NOTICE_WARNING,
               "%s: no column has its states among those of --state-order; check their spelling",
               t->data.path);
    mfgmix_status status = check_list(l, NO_COLUMN, &t->options.all.missing, &warnings);
    for (size_t column = 0; !status && own && column < t->data.n_columns; column++)
        if (own[column] && own[column]->missing.count && !is_in_range(t, column))
            status = check_list(l, column, &own[column]->missing, &warnings);
    return status;
}
