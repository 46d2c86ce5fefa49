#include "io/table/checks.h"

#include <stdio.h>

#include "base/bounds.h"
#include "io/states/column_checks.h"
#include "io/states/missing_codes.h"
#include "io/table/numeric_columns.h"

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

/* Values that an option lists and no cell has are usually slips of the keyboard. */
static mfgmix_status warn_of_unused_values(const loader *l) {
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

/* Collective. A table of patterns has no two rows that agree in all but the column of counts. */
static mfgmix_status check_counts(const loader *l, const shard *rows, review *r) {
    enum { MOST_PATTERNS = 1 << 20 };
    vocabulary patterns = {.unlimited = true};
    mfgmix_status status = MFGMIX_OK;
    state_index *states = allocate(r->n_features, sizeof *states, &status);
    bool full = false, small = rows->total_rows <= MOST_PATTERNS;
    for (size_t n = 0; !status && small && n < rows->n_rows && patterns.count == n; n++) {
        shard_states(rows, n, states);
        states[r->counts.place] = 0;
        uint64_t key = hash_bytes(0, states, l->input->n_features * sizeof *states);
        status = vocabulary_add(&patterns, (cell){.number = (double)(key >> 11)}, 1, &full);
    }
    status = agree(l->ranks, status);
    if (!status)
        status = vocabularies_merge(l->ranks, &patterns, 1);
    if (!status)
        review_counts(r, rows->total_rows, patterns.count == rows->total_rows);
    vocabulary_free(&patterns);
    free(states);
    return status;
}

/* Collective. One scale serves all features, so a column on a smaller scale has all its values in
   the lowest level. So have the dark corners of images, but few of those stay as low as a short
   scale. */
static void check_levels(const loader *l, review *r) {
    const table *t = l->input;
    bool is_image = t->data.height || l->request->height;
    double largest = comm_max(l->ranks, l->intensities.largest);
    size_t erased = 0, short_scales = 0, example = 0;
    for (size_t d = 0; d < t->n_features; d++) {
        largest = fmax(largest, l->most[d]);
        if (l->scale != SCALE_BYTE || l->least[d] >= l->most[d] ||
            level_of(l->most[d], l->scale, l->levels) > 0)
            continue;
        example = !erased++ || l->most[d] < l->most[example] ? d : example;
        short_scales += l->most[d] <= 10;
    }
    if (level_of(largest, l->scale, l->levels) == 0)
        add_finding(r, true, NULL, NULL,
                    "--levels %zu puts every value in the lowest level, so nothing is left to fit; "
                    "if the values are codes rather than intensities, leave --levels out",
                    l->levels);
    else if (erased && !is_image &&
             (t->n_features <= WIDE_TABLE || 10 * short_scales >= t->n_features))
        add_finding(
            r, l->request->scale == SCALE_AUTO, NULL, NULL,
            "--levels %zu reads every column on the scale from 0 to 255, which puts all values of "
            "%zu column%s in the lowest level, as in '%.60s', which runs from %d to %d; bin "
            "the measurements yourself, and leave --levels out",
            l->levels, erased, plural(erased), t->column_name[t->feature_column[example]],
            l->least[example], l->most[example]);
}

/* Features that keep their numbers have not passed through define_states(), which checks others. */
static mfgmix_status check_numbers(const loader *l, review *r) {
    mfgmix_status status = MFGMIX_OK;
    for (size_t d = 0; !status && d < l->input->n_features; d++) {
        column c = feature_column(l, d);
        readings all = {0};
        if (!is_full(c.words) && !(status = read_spellings(r, &c, &all)))
            status = check_column(r, &c, &all, NULL);
        readings_free(&all);
    }
    return status;
}

/* The list that --continuous should have, for the columns that look so and are not in it. Returns
   their number, and sets the flag of each. */
static size_t find_continuous(const loader *l, bool *found, text *list, mfgmix_status *status) {
    const table *t = l->input;
    size_t count = 0, weighing = 0;
    for (size_t d = 0; !*status && d < t->n_features; d++) {
        column c = feature_column(l, d);
        readings all = {0};
        if (c.words->count > FEWEST_MEASURED && !(*status = read_spellings(&l->findings, &c, &all)))
            found[d] = looks_continuous(&l->findings, &c, &all);
        readings_free(&all);
        count += found[d];
        weighing += found[d] && l->findings.counts.name == c.name && l->findings.counts.named;
    }
    /* A column with a name such as weight is a measurement if there are others. */
    if (count == weighing && !l->request->continuous)
        return 0;
    if (count == t->n_features && count > 3 && !says_all(l->request->counts)) {
        text_print(list, "all");
        return count;
    }
    text_print(list, "%s", l->request->continuous ? l->request->continuous : "");
    for (size_t d = 0; d < t->n_features && list->length < LONGEST_OPTION; d++)
        if (found[d])
            append_item(list, t->column_name[t->feature_column[d]]);
    return count;
}

/* Makes a finding of the columns that look continuous, unless that leaves out feature `needed`. */
static mfgmix_status review_continuous(const loader *l, size_t needed, review *r) {
    const table *t = l->input;
    mfgmix_status status = MFGMIX_OK;
    text list = {0};
    bool *found = allocate(t->n_features, sizeof *found, &status);
    const size_t count = find_continuous(l, found, &list, &status);
    size_t first = needed == NO_COLUMN ? 0 : needed;
    while (count && needed == NO_COLUMN && !found[first])
        first++;
    if (count && found[first]) {
        text others = {0};
        if (count > 1)
            text_print(&others, ", and so %s %zu more", count == 2 ? "does" : "do", count - 1);
        add_finding(
            r, true, "--continuous", text_string(&list),
            "column '%.60s' looks like continuous values%s, where each distinct value would "
            "be a state (--counts is for numbers of events, and --max-states for codes)",
            t->column_name[t->feature_column[first]], text_string(&others));
        text_free(&others);
        if (r->counts.name && found[r->counts.place])
            r->counts.name = NULL;
    }
    text_free(&list);
    free(found);
    return status;
}

mfgmix_status refuse_many_states(const loader *l, size_t d) {
    const table *t = l->input;
    const char *name = t->column_name[t->feature_column[d]];
    review r = {0};
    mfgmix_status status = l->request->model ? MFGMIX_OK : review_continuous(l, d, &r);
    if (!status && r.findings.length)
        status = bad_input(
            "%s: column '%s' has over %d distinct values, which is the limit on states, and "
            "looks like continuous values; leave it out, quantise it with --levels, or give%s",
            t->data.path, name, MAX_STATES, text_string(&r.remedy));
    review_free(&r);
    return status ? status : too_many_states(t->data.path, name, l->words[d].count, USE_FEATURE);
}

static mfgmix_status check_features(const loader *l, const shard *rows, review *r) {
    mfgmix_status status = MFGMIX_OK;
    if (l->levels && !l->input->data.levels)
        check_levels(l, r);
    if (l->keeps_numbers)
        return l->words ? check_numbers(l, r) : MFGMIX_OK;
    if (!r->is_matrix)
        status = warn_of_unused_values(l);
    if (!status && !r->is_matrix && !l->input->data.is_converted)
        status = review_continuous(l, NO_COLUMN, r);
    r->varying += l->input->n_numeric;
    status = agree(l->ranks, status ? status : check_table(r));
    return !status && r->counts.name ? check_counts(l, rows, r) : status;
}

mfgmix_status check_input(const loader *l, const shard *rows, mfgmix_status status, review *r) {
    const source *in = &l->input->data;
    if (!status && !l->request->model)
        status = agree(l->ranks, check_features(l, rows, r));
    if (status && (status != MFGMIX_BAD_INPUT || r->as_is || r->only_shows))
        return status;
    /* A model has whatever its own file had, and a stray row changes no other row's class. */
    if (*in->footer.finding)
        add_finding(r, in->footer.has_total && !l->request->model, footer_option(in), NULL, "%s",
                    in->footer.finding);
    if (2 * r->totals > r->n_features && !in->footer.has_total)
        add_finding(r, true, footer_option(in), NULL,
                    "one row holds the totals of the columns; delete it%s",
                    footer_option(in) ? ", or skip it if it is the last" : "");
    char of_cell[MESSAGE_SIZE];
    (void)snprintf(of_cell, sizeof of_cell, "%s", failure_message());
    mfgmix_status found = review_missing_codes(r);
    found = agree(l->ranks, found ? found : conclude_review(r));
    /* A cell that is no number has a place, and --as-is would not mend it. */
    if (found && status && l->input->n_numeric)
        return bad_input("%s%s%s", of_cell, r->remedy.length ? "; the whole file may need" : "",
                         text_string(&r->remedy));
    return found ? found : status;
}
