#include "io/states/states.h"

#include <string.h>

#include "base/bounds.h"
#include "base/text.h"
#include "io/states/column_checks.h"

enum { MOST_NAMED = 5 };

mfgmix_status too_many_states(const source *in, const char *column, size_t count, bool is_feature) {
    return bad_input(
        "%s: column '%s' has %s%zu distinct values, and the limit is %d; %s", in->path, column,
        count == MAX_SPELLINGS ? "at least " : "", count, is_feature ? MAX_STATES : MAX_LABELS,
        is_feature ? "leave identifiers out with --exclude-columns, and bin continuous "
                     "values or quantise them with --levels"
                   : "labels must name groups of rows");
}

static int compare_readings(const void *a, const void *b) {
    return token_compare(&((const reading *)a)->meaning, &((const reading *)b)->meaning);
}

static void readings_free(readings *all) {
    for (size_t i = 0; i < all->count; i++)
        token_free(&all->items[i].meaning);
    free(all->items);
}

static mfgmix_status read_spellings(state_rules *rules, const char *column, vocabulary *words,
                                    readings *out) {
    mfgmix_status status = MFGMIX_OK;
    *out = (readings){allocate(words->count, sizeof(reading), &status), 0, false};
    for (size_t i = 0; !status && i < words->count; i++) {
        spelling *entry = &words->entries[i];
        reading *item = &out->items[out->count];
        item->entry = entry;
        entry->state = STATE_MISSING;
        status = token_of(entry->value, rules->in, rules->missing, &item->meaning);
        if (status)
            set_failure_message("%s: column '%s': %s", rules->in->path, column, failure_message());
        out->any_missing |= !item->meaning.name;
        out->count += item->meaning.name != NULL;
        if (!rules->noted_encoding && entry->value.text && !is_utf8(entry->value.text)) {
            notice(NOTICE_NOTE,
                   "%s: some cells are not UTF-8, and were read as Windows-1252 (see --encoding)",
                   rules->in->path);
            rules->noted_encoding = true;
        }
    }
    if (!status)
        qsort(out->items, out->count, sizeof(reading), compare_readings);
    return status;
}

static bool same_state(const token *a, const token *b, bool merge_case) {
    if (merge_case && a->folded && b->folded)
        return !strcmp(a->folded, b->folded);
    return !token_compare(a, b);
}

/* The end of the run of readings that mean the same state as the one at `first`. */
static size_t state_end(const readings *all, size_t first, size_t end, bool merge_case) {
    size_t i = first + 1;
    while (i < end && same_state(&all->items[first].meaning, &all->items[i].meaning, merge_case))
        i++;
    return i;
}

/* Names a state by its commonest spelling, and says if that merges different words. */
static const char *name_state(state_rules *rules, const char *column, const readings *all,
                              size_t first, size_t end) {
    const char *name = NULL;
    size_t most = 0, n_words = 0;
    text merged = {0};
    for (size_t i = first, next = 0; i < end; i = next, n_words++) {
        size_t count = 0;
        next = state_end(all, i, end, false);
        for (size_t j = i; j < next; j++)
            count += all->items[j].entry->count;
        if (!name || count > most) {
            most = count;
            name = all->items[i].meaning.name;
        }
        if (end - first > 1 && n_words < MOST_NAMED)
            text_print(&merged, "%s'%s'", n_words ? ", " : "", all->items[i].meaning.name);
    }
    if (n_words > 1 && may_remark(rules))
        notice(NOTICE_WARNING,
               "%s: column '%s': %s differ only in letter case and were merged into '%s'; "
               "--case-sensitive keeps them apart",
               rules->in->path, column, text_string(&merged), name);
    text_free(&merged);
    return name;
}

mfgmix_status define_states(state_rules *rules, const char *column, bool is_feature,
                            vocabulary *words, column_states *out) {
    *out = (column_states){0};
    if (words->count == MAX_SPELLINGS)
        return too_many_states(rules->in, column, words->count, is_feature);
    readings all;
    mfgmix_status status = read_spellings(rules, column, words, &all);
    out->names = allocate(all.count, sizeof *out->names, &status);
    out->any_missing = all.any_missing;
    /* Where case is all that tells the values apart, as in AA, Aa and aa, it is meant. */
    bool merge_case = !status && !rules->missing->case_sensitive &&
                      state_end(&all, 0, all.count, true) < all.count;
    for (size_t first = 0, end = 0; !status && first < all.count; first = end) {
        end = state_end(&all, first, all.count, merge_case);
        for (size_t i = first; i < end; i++)
            all.items[i].entry->state = (int32_t)out->count;
        out->names[out->count++] =
            copy_string(name_state(rules, column, &all, first, end), &status);
    }
    if (!status && out->count > (is_feature ? MAX_STATES : MAX_LABELS))
        status = too_many_states(rules->in, column, out->count, is_feature);
    if (!status && is_feature)
        status = check_column(rules, column, &all, out);
    readings_free(&all);
    return status;
}

int32_t find_state(const missing_values *missing, char *const *names, size_t count,
                   const token *meaning, mfgmix_status *status) {
    for (size_t i = 0; i < count; i++)
        if (!strcmp(names[i], meaning->name))
            return (int32_t)i;
    int32_t found = STATE_MISSING;
    size_t matches = 0;
    for (size_t i = 0; meaning->folded && !missing->case_sensitive && i < count; i++) {
        char *folded = fold_case(names[i], status);
        if (!*status && !strcmp(folded, meaning->folded)) {
            found = (int32_t)i;
            matches++;
        }
        free(folded);
    }
    return matches == 1 ? found : STATE_MISSING;
}

mfgmix_status match_states(state_rules *rules, const schema *features, size_t d, vocabulary *words,
                           bool *any_missing) {
    const char *column = features->feature_name[d];
    if (words->count == MAX_SPELLINGS)
        return too_many_states(rules->in, column, words->count, true);
    readings all;
    mfgmix_status status = read_spellings(rules, column, words, &all);
    size_t unseen = 0, cells = 0;
    text named = {0};
    for (size_t i = 0; !status && i < all.count; i++) {
        const reading *item = &all.items[i];
        item->entry->state =
            find_state(rules->missing, features->state_name + features->first_category[d],
                       states_of(features, d), &item->meaning, &status);
        if (item->entry->state != STATE_MISSING)
            continue;
        cells += item->entry->count;
        if (unseen++ < MOST_NAMED)
            text_print(&named, "%s'%s'", unseen > 1 ? ", " : "", item->meaning.name);
    }
    if (!status && unseen && may_remark(rules))
        notice(NOTICE_WARNING,
               "%s: column '%s': the model never saw %s%s, so %zu cell%s as missing",
               rules->in->path, column, text_string(&named),
               unseen > MOST_NAMED ? " and others" : "", cells, cells == 1 ? " counts" : "s count");
    *any_missing = all.any_missing || unseen;
    text_free(&named);
    readings_free(&all);
    return status;
}
