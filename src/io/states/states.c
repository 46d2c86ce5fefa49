#include "io/states/states.h"

#include "base/bounds.h"
#include "data/covariates.h"
#include "io/states/column_checks.h"
#include "io/states/number_spellings.h"
#include "io/states/state_order.h"

enum { MOST_NAMED = 5 };

mfgmix_status too_many_states(const char *path, const char *name, size_t count, column_use use) {
    return bad_input(
        "%s: column '%s' has %s%zu distinct values, and the limit is %d; %s", path, name,
        count == MAX_SPELLINGS ? "at least " : "", count,
        use == USE_FEATURE ? MAX_STATES : MAX_LABELS,
        use == USE_FEATURE
            ? "keep identifiers aside with --id or --exclude-columns, and name "
              "measurements in --continuous or quantise them with --levels; " COUNTS_ADVICE
        : use == USE_LABELS ? "labels must name groups of rows"
                            : "a factor must name groups of rows");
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
static reading *name_state(review *r, const column *c, const readings *all, size_t first,
                           size_t end) {
    if (end - first == 1)
        return &all->items[first];
    reading *commonest = &all->items[first];
    size_t most = 0, n_words = 0;
    text merged = {0};
    for (size_t i = first, next = 0; i < end; i = next, n_words++) {
        size_t count = 0;
        next = state_end(all, i, end, false);
        for (size_t j = i; j < next; j++)
            count += all->items[j].entry->count;
        if (count > most) {
            most = count;
            commonest = &all->items[i];
        }
        if (n_words < MOST_NAMED)
            text_print(&merged, "%s'%s'", n_words ? ", " : "", all->items[i].meaning.name);
    }
    if (n_words > 1 && may_remark(r))
        notice(NOTICE_WARNING,
               "%s: column '%s': %s differ only in letter case and were merged into '%s'; "
               "--case-sensitive keeps them apart",
               r->path, c->name, text_string(&merged), commonest->meaning.name);
    text_free(&merged);
    return commonest;
}

static mfgmix_status read_as_meant(review *r, column *c, readings *all) {
    mfgmix_status status = read_spellings(r, c, all);
    if (status || c->rules.as_text || c->rules.in->kind == VALUES_BYTES ||
        !numbers_are_codes(r, c, all))
        return status;
    readings_free(all);
    c->rules.as_text = true;
    return read_spellings(r, c, all);
}

/* Spells a covariate's levels as its model does, whose accents may follow their letters. */
static mfgmix_status respell_levels(const column *c, column_states *levels) {
    const design *terms = c->fitted;
    mfgmix_status status = MFGMIX_OK;
    for (size_t j = 0; j < 2 * terms->n_slopes; j++) {
        const char *stored = j % 2 ? terms->level[j / 2] : terms->reference[j / 2];
        for (size_t i = 0; !strcmp(terms->column[j / 2], c->name) && !status && i < levels->count;
             i++)
            if (same_word(stored, levels->names[i], true) &&
                !has_level(terms, c->name, levels->names[i])) {
                free(levels->names[i]);
                levels->names[i] = copy_string(stored, &status);
            }
    }
    return status;
}

mfgmix_status define_states(review *r, column *c, column_states *out) {
    *out = (column_states){0};
    if (is_full(c->words))
        return too_many_states(r->path, c->name, c->words->count, c->use);
    readings all;
    mfgmix_status status = read_as_meant(r, c, &all);
    out->names = allocate(all.count, sizeof *out->names, &status);
    out->any_missing = all.any_missing;
    /* Where case is all that tells the values apart, as in AA, Aa and aa, it is meant. */
    bool merge_case =
        !status && !c->rules.case_sensitive && state_end(&all, 0, all.count, true) < all.count;
    for (size_t first = 0, end = 0; !status && first < all.count; first = end) {
        end = state_end(&all, first, all.count, merge_case);
        for (size_t i = first; i < end; i++)
            all.items[i].entry->state = (int32_t)out->count;
        reading *naming = name_state(r, c, &all, first, end);
        naming->names_state = true;
        out->names[out->count++] = naming->meaning.name;
    }
    if (!status && c->use != USE_CLUSTERS &&
        out->count > (c->use == USE_FEATURE ? MAX_STATES : MAX_LABELS))
        status = too_many_states(r->path, c->name, out->count, c->use);
    if (!status)
        status = check_column(r, c, &all, out);
    if (!status)
        status = order_states(r, c, &all, out);
    if (!status && c->fitted)
        status = respell_levels(c, out);
    readings_free(&all);
    return status;
}

static int32_t find_name(char *const *names, size_t count, const char *name) {
    for (size_t i = 0; i < count; i++)
        if (names[i][0] == name[0] && !strcmp(names[i], name))
            return (int32_t)i;
    return STATE_MISSING;
}

int32_t find_state(char *const *names, size_t count, const token *meaning, bool case_sensitive) {
    int32_t found = find_name(names, count, meaning->name);
    if (found != STATE_MISSING)
        return found;
    size_t matches = 0;
    for (size_t i = 0; meaning->kind != TOKEN_NUMBER && i < count; i++)
        if (same_word(names[i], meaning->name, case_sensitive)) {
            if (same_word(names[i], meaning->name, true))
                return (int32_t)i;
            found = (int32_t)i;
            matches++;
        }
    if (matches == 0 && meaning->kind == TOKEN_LABELLED)
        return find_name(names, count, numeral_of(meaning->value).digits);
    return matches == 1 ? found : STATE_MISSING;
}

/* Whether a state is a number that is not in its shortest form, as when codes were kept apart. */
static bool has_codes(char *const *names, size_t count) {
    double value = 0;
    for (size_t i = 0; i < count; i++)
        if (read_number(names[i], 0, &value) == A_NUMBER &&
            strcmp(names[i], numeral_of(value).digits) != 0)
            return true;
    return false;
}

mfgmix_status match_states(review *r, column *c, const schema *features, size_t d,
                           bool *any_missing) {
    if (is_full(c->words))
        return too_many_states(r->path, c->name, c->words->count, USE_FEATURE);
    char *const *names = features->state_name + features->first_category[d];
    size_t n_states = states_of(features, d), unseen = 0, cells = 0;
    c->rules.as_text |= has_codes(names, n_states);
    readings all;
    mfgmix_status status = read_spellings(r, c, &all);
    text named = {0};
    for (size_t i = 0; !status && i < all.count; i++) {
        const reading *item = &all.items[i];
        /* A model may have a state for each way of writing an accent. */
        const char *spelt = item->meaning.kind == TOKEN_WORD ? item->entry->value.text : NULL;
        item->entry->state = spelt ? find_name(names, n_states, spelt) : STATE_MISSING;
        if (item->entry->state == STATE_MISSING)
            item->entry->state =
                find_state(names, n_states, &item->meaning, c->rules.case_sensitive);
        if (item->entry->state != STATE_MISSING)
            continue;
        item->entry->state = STATE_UNSEEN;
        cells += item->entry->count;
        if (unseen++ < MOST_NAMED)
            text_print(&named, "%s'%s'", unseen > 1 ? ", " : "", item->meaning.name);
    }
    if (!status && unseen && may_remark(r))
        notice(NOTICE_WARNING,
               "%s: column '%s': the model never saw %s%s, in %zu cell%s; such an answer scores as "
               "one of probability 0 in every class",
               r->path, c->name, text_string(&named), unseen > MOST_NAMED ? " and others" : "",
               cells, plural(cells));
    *any_missing = all.any_missing || unseen;
    text_free(&named);
    readings_free(&all);
    return status;
}
