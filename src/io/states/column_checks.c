#include "io/states/column_checks.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "io/states/missing_codes.h"

enum { MANY_STATES = 50, MANY_IN_MATRIX = 32 };

static bool looks_like_ids(const readings *all, size_t n_states) {
    return n_states >= 10 && 10 * n_states >= 9 * all->cells;
}

/* Fractions need only be many, or nearly all different. Whole numbers may be the codes of a long
   list, or in a wide table intensities, so they must be more, and have no labels. */
bool looks_continuous(const review *r, const column *c, const readings *all) {
    size_t fractions = 0, plain = 0, distinct = 0;
    for (size_t i = 0; i < all->numbers; i++) {
        const token *meaning = &all->items[i].meaning;
        fractions += meaning->value != floor(meaning->value);
        plain += meaning->kind == TOKEN_NUMBER;
        distinct += !i || meaning->value != all->items[i - 1].meaning.value;
    }
    if (c->rules.as_text || c->rules.in->kind == VALUES_BYTES || 2 * all->numbers <= all->count ||
        distinct + all->words <= r->accepted_states)
        return false;
    if (2 * fractions > all->numbers)
        return distinct > 32 || (distinct > FEWEST_MEASURED && 2 * distinct > all->cells);
    return r->n_features <= WIDE_TABLE && 2 * plain > all->numbers &&
           !looks_like_ids(all, distinct) &&
           (distinct > 32 || (distinct > 20 && 10 * distinct > all->cells));
}

static mfgmix_status check_categorical(review *r, const column *c, const readings *all,
                                       size_t n_states) {
    const bool continuous = looks_continuous(r, c, all), identifies = looks_like_ids(all, n_states);
    if (n_states <= r->accepted_states)
        return MFGMIX_OK;
    /* This is refused with the other findings, so that one list of options mends them all. */
    if (r->counts.name == c->name && r->counts.named &&
        (continuous || identifies || n_states > MANY_STATES)) {
        r->counts.doubt = CERTAIN;
        return MFGMIX_OK;
    }
    /* So is a continuous column. */
    if (continuous)
        return MFGMIX_OK;
    if (!identifies || r->as_is) {
        if (n_states > MANY_STATES && c->rules.in->kind == VALUES_TEXT && may_remark(r))
            notice(NOTICE_WARNING,
                   "%s: column '%s' has %zu states; if it is an identifier or a measurement, leave "
                   "it out or name it in --continuous, and otherwise give --max-states",
                   r->path, c->name, n_states);
        return MFGMIX_OK;
    }
    text hint = {0};
    if (all->numbers == all->count)
        text_print(&hint, "name it in --continuous if it is a measurement, ");
    if (!r->weighted && all->numbers == all->count && all->items[0].meaning.value >= 0 &&
        all->items[0].meaning.value < 1e6) {
        text_print(&hint, "give --weights ");
        append_for_shell(&hint, c->name);
        text_print(&hint, " --weight-kind frequency if it counts people, ");
    }
    set_failure_message(
        "%s: column '%s' looks like identifiers: it has %zu distinct values in %zu rows. Leave "
        "it out with --exclude-columns, keep it aside with --id, %sor accept it with --as-is or "
        "--max-states %zu",
        r->path, c->name, n_states, all->cells, text_string(&hint), n_states);
    text_free(&hint);
    return MFGMIX_BAD_INPUT;
}

/* A row of totals, a repeated header, or a slip among numbers. */
static bool is_stray(const reading *item, const column *c, const readings *all) {
    size_t rare = max_size(all->cells / 100, 1);
    const char *word = item->meaning.name;
    if (item->entry->count <= rare && (!strcmp(word, c->name) || is_total_word(word)))
        return true;
    return !c->rules.as_text && all->numbers > 1 && all->word_cells <= rare;
}

static void warn_of_strays(review *r, const column *c, const readings *all,
                           const doubt_level *doubts) {
    for (size_t i = all->count - all->words; i < all->count; i++) {
        const reading *item = &all->items[i];
        if (doubts[i] >= LIKELY || !is_stray(item, c, all))
            continue;
        if (may_remark(r))
            notice(NOTICE_WARNING,
                   "%s: column '%s': '%s', in %zu cell%s, counts as a %s; if it is not one, list "
                   "it in --also-missing, or leave its row out with --header-rows or --skip-footer",
                   r->path, c->name, item->meaning.name, item->entry->count,
                   plural(item->entry->count), c->use == USE_LABELS ? "label" : "state");
        return;
    }
}

static mfgmix_status warn_of_look_alikes(review *r, const char *name, const column_states *states,
                                         size_t first_word) {
    mfgmix_status status = MFGMIX_OK;
    char **skeletons = allocate(states->count, sizeof *skeletons, &status);
    bool found = false;
    for (size_t i = first_word; !status && !found && i < states->count; i++) {
        skeletons[i] = skeleton_of(states->names[i], &status);
        for (size_t j = first_word; skeletons[i] && !found && j < i; j++) {
            found = skeletons[j] && !strcmp(skeletons[i], skeletons[j]);
            if (found && may_remark(r))
                notice(NOTICE_WARNING,
                       "%s: column '%s': '%s' and '%s' look alike, but are different states; spell "
                       "them one way if they are the same",
                       r->path, name, states->names[j], states->names[i]);
        }
    }
    free_strings(skeletons, states->count);
    return status;
}

static bool is_named_as_weights(const char *name) {
    static const char *const parts[] = {"weight", "wgt", "wght", "freq", "gewicht", "poids"};
    for (const char *at = name; *at; at++)
        for (size_t i = 0; i < sizeof parts / sizeof *parts; i++)
            if (!strncasecmp(at, parts[i], strlen(parts[i])))
                return true;
    return is_among(name, "n|count|counts|cnt|w|wt|wts|cases|total|number|num|obs|nobs");
}

/* Counts and weights are spread thinly over a wide range, where the codes of answers are dense. */
static void note_counts(review *r, const column *c, const readings *all, const doubt_level *doubts,
                        size_t n_states) {
    double match = 0;
    for (size_t i = 0; i < all->count; i++)
        match += pow((double)all->items[i].entry->count / (double)all->cells, 2);
    double log_match = all->count ? log(match) : 0;
    r->log_match += log_match;
    if (r->weighted || all->numbers < all->count || all->any_missing || n_states < 3)
        return;
    double least = all->items[0].meaning.value, most = all->items[all->count - 1].meaning.value;
    double second = all->items[all->count - 2].meaning.value;
    bool whole = second == floor(second), spread = second > 1.5 * (double)n_states || !whole;
    bool wide = spread || (most > 2 * (double)n_states && doubts[all->count - 1] < LIKELY);
    bool at_edge = c->place == 0 || c->place + 1 == r->n_features;
    bool named = is_named_as_weights(c->name);
    if (least < 0 || (!named && !(at_edge && spread && all->cells >= 4)))
        return;
    doubt_level doubt = wide && (named || 2 * n_states >= all->cells) ? LIKELY : POSSIBLE;
    if (doubt + named <= r->counts.doubt + r->counts.named)
        return;
    r->counts.name = c->name;
    r->counts.place = c->place;
    r->counts.states = n_states;
    r->counts.log_match = log_match;
    r->counts.named = named;
    r->counts.whole = whole;
    r->counts.doubt = doubt;
}

/* Whether the largest value stands alone, and is the sum of all the others. */
static bool ends_in_total(const readings *all) {
    if (all->numbers < 2 || all->cells < 10)
        return false;
    double sum = 0;
    for (size_t i = 0; i + 1 < all->numbers; i++)
        sum += all->items[i].meaning.value * (double)all->items[i].entry->count;
    const reading *top = &all->items[all->numbers - 1];
    return top->entry->count == 1 && top->meaning.value == sum && sum > 2 * top[-1].meaning.value;
}

static mfgmix_status note_ticks(review *r, const column *c, const readings *all, size_t n_states) {
    size_t absent = all->blank_cells + all->missing_word_cells;
    r->varying += n_states > 1;
    r->many_states += n_states > 10;
    if (n_states != 1 || 20 * absent < all->cells + absent) {
        r->others_with_blanks += all->blank_cells > 0 && n_states > 0;
        return MFGMIX_OK;
    }
    mfgmix_status status = MFGMIX_OK;
    const char *answer = strcmp(all->items[0].meaning.name, "0") ? "0" : "1";
    char *item = format_string(&status, "%s=%s", c->name, answer);
    if (!status && r->tick_items.length < LONGEST_OPTION)
        append_item(&r->tick_items, item);
    free(item);
    r->first_tick = r->ticks++ ? r->first_tick : c->name;
    r->ticks_with_words += all->blank_cells == 0;
    r->others_with_blanks += *answer != '0';
    return status;
}

static mfgmix_status check_states(review *r, const column *c, const readings *all,
                                  const doubt_level *doubts, const column_states *states) {
    if (c->use == USE_FEATURE && states->count > r->most_states) {
        r->most_states = states->count;
        r->largest = c->name;
    }
    /* A matrix has no identifiers, weights or tick boxes among its features. */
    if (r->is_matrix)
        return MFGMIX_OK;
    mfgmix_status status = c->use == USE_FEATURE ? note_ticks(r, c, all, states->count) : MFGMIX_OK;
    if (status || c->rules.in->kind == VALUES_BYTES)
        return status;
    if (c->use == USE_FEATURE) {
        note_counts(r, c, all, doubts, states->count);
        status = check_categorical(r, c, all, states->count);
        r->totals += ends_in_total(all);
    }
    if (status || all->words == 0)
        return status;
    warn_of_strays(r, c, all, doubts);
    return warn_of_look_alikes(r, c->name, states,
                               (size_t)all->items[all->count - all->words].entry->state);
}

mfgmix_status check_column(review *r, const column *c, const readings *all,
                           const column_states *states) {
    if ((states && c->rules.in->is_converted) || c->use == USE_CLUSTERS)
        return MFGMIX_OK;
    mfgmix_status status = MFGMIX_OK;
    doubt_level *doubts = grade_values(r, c, all, &status);
    if (!status)
        status = note_missing_codes(r, c, all, doubts);
    if (!status && states)
        status = check_states(r, c, all, doubts, states);
    free(doubts);
    return status;
}

static void warn_of_ticks(const review *r) {
    text advice = {0};
    if (r->ticks_with_words) {
        text_print(&advice, "if its missing value means no, make that a state with --missing '', "
                            "and any blank with --blank-as 0");
    } else {
        text_print(&advice, "if a blank means no, as with tick boxes, give --blank-as ");
        append_for_shell(&advice, r->others_with_blanks ? text_string(&r->tick_items) : "0");
    }
    if (r->ticks == 1)
        notice(NOTICE_WARNING, "%s: column '%s' has one answer or none, so it says nothing; %s",
               r->path, r->first_tick, text_string(&advice));
    else
        notice(NOTICE_WARNING,
               "%s: column '%s' and %zu more have one answer or none, so they say nothing; %s",
               r->path, r->first_tick, r->ticks - 1, text_string(&advice));
    text_free(&advice);
}

void review_counts(review *r, size_t n_rows, bool rows_differ) {
    /* People would repeat one another's answers about this often, and a table of patterns never. */
    double repeats =
        0.5 * (double)n_rows * (double)(n_rows - 1) * exp(r->log_match - r->counts.log_match);
    bool stops =
        r->counts.doubt == CERTAIN || (rows_differ && repeats >= (r->counts.named ? 3 : 7));
    bool stands_out = r->counts.named || r->many_states <= (r->counts.states > 10);
    if (!stops && !(r->counts.doubt == LIKELY && stands_out))
        return;
    add_finding(r, stops,
                rows_differ && r->counts.whole ? "--weight-kind frequency --weights" : "--weights",
                r->counts.name, "column '%.60s' is read as answers, but %s count or weigh the rows",
                r->counts.name, stops ? "seems to" : "may");
}

mfgmix_status check_table(const review *r) {
    if (r->is_matrix && r->most_states > max_size(r->accepted_states, MANY_IN_MATRIX))
        notice(NOTICE_WARNING,
               "%s: feature '%s' has %zu distinct values, and each is a state; " COUNTS_ADVICE
               ", and otherwise --max-states %zu",
               r->path, r->largest, r->most_states, r->most_states);
    /* One or two items of a small sample may well have a single answer, or NA. */
    if (r->ticks && (r->ticks > r->ticks_with_words || r->ticks > 2 || !r->varying))
        warn_of_ticks(r);
    if (r->ticks && !r->varying && !r->as_is)
        return bad_input("%s: no column varies, so there is nothing to fit; if a blank is an "
                         "answer, give --blank-as 0",
                         r->path);
    if (r->most_states == 1 && !r->varying)
        notice(NOTICE_WARNING, "%s: no column varies, so there is nothing to fit", r->path);
    return MFGMIX_OK;
}
