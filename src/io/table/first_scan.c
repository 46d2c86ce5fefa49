/* The first pass over an input. */
#include "io/table/checks.h"
#include "io/table/loader.h"
#include "io/table/side_columns.h"
#include "io/table/weights.h"

bool has_plain_bytes(const loader *l) {
    const table *t = l->input;
    const source *in = &t->data;
    return l->levels && l->scale == SCALE_BYTE && in->kind == VALUES_BYTES && !in->may_be_missing &&
           !in->byte_cell && !t->options.all.missing.count && !t->options.of_column;
}

mfgmix_status judge_row(loader *l, row_facts *facts, bool *wanted) {
    const table *t = l->input;
    *facts = (row_facts){.weight = 1, .source_row = (int64_t)t->row, .label = LABEL_MISSING};
    const spelling *label =
        l->labels_known ? vocabulary_find(&l->label_words, t->labels.value) : NULL;
    if (label)
        facts->label = label->state;
    *wanted = facts->label != LABEL_DROPPED;
    mfgmix_status status = MFGMIX_OK;
    if (*wanted && t->weights.in) {
        status = failed_in_cell(read_weight(t->weights.value, &l->weights.rules, &facts->weight), t,
                                t->weights.in, t->weights.column);
        *wanted = facts->weight > 0;
    }
    bool incomplete = false;
    if (!status && *wanted && t->n_sides)
        status = lacks_side_value(l, &incomplete);
    *wanted &= !incomplete;
    return status;
}

static inline mfgmix_status note_intensity(loader *l, size_t d, cell raw) {
    double value = 0;
    mfgmix_status status = read_intensity(raw, &l->rules[d], &value);
    if (status || isnan(value)) {
        l->may_miss[d] = true;
    } else {
        l->intensities.largest = value > l->intensities.largest ? value : l->intensities.largest;
        l->intensities.fractional |= value != (int)value;
        const int16_t whole = (int16_t)value;
        l->least[d] = whole < l->least[d] ? whole : l->least[d];
        l->most[d] = whole > l->most[d] ? whole : l->most[d];
    }
    return status;
}

static inline mfgmix_status note_spelling(loader *l, size_t d, cell raw, size_t count) {
    spelling *known = vocabulary_find(&l->words[d], raw);
    if (known) {
        known->count += count;
        return MFGMIX_OK;
    }
    bool full = false;
    mfgmix_status status = vocabulary_add(&l->words[d], raw, count, &full);
    return full && !l->keeps_numbers ? refuse_many_states(l, d) : status;
}

static mfgmix_status note_cells(loader *l, const cell *cells) {
    const table *t = l->input;
    mfgmix_status status = MFGMIX_OK;
    for (size_t d = 0; !status && l->words && d < t->n_features; d++)
        status = note_spelling(l, d, cells[t->feature_column[d]], 1);
    for (size_t d = 0; !status && l->levels && d < t->n_features; d++) {
        status = note_intensity(l, d, cells[t->feature_column[d]]);
        if (status)
            return failed_in_cell(status, t, &t->data, t->feature_column[d]);
    }
    return status;
}

/* Passes on what the rows that came as codes had in feature d. */
static mfgmix_status note_codes(loader *l, size_t d) {
    const table *t = l->input;
    const code_table *codes = &l->codes;
    size_t column = t->feature_column[d], distinct = 0;
    for (size_t code = 0; code < codes->n_codes; code++)
        distinct += codes->counts[code_place(codes, code, d)] > 0;
    mfgmix_status status = l->words ? vocabulary_reserve(&l->words[d], distinct) : MFGMIX_OK;
    for (size_t code = 0; !status && code < codes->n_codes; code++) {
        size_t count = codes->counts[code_place(codes, code, d)];
        if (!count)
            continue;
        char room[4];
        cell raw;
        status = source_code_cell(&t->data, column, (cell_code)code, room, &raw);
        if (!status && l->words)
            status = note_spelling(l, d, raw, count);
        if (!status && l->levels && (status = note_intensity(l, d, raw)))
            set_failure_message("%s: column '%s': %s", t->data.path, t->column_name[column],
                                failure_message());
    }
    return status;
}

static mfgmix_status note_row(loader *l, const table_row *row, bool with_features) {
    const table *t = l->input;
    row_facts facts;
    bool wanted = false, full = false;
    mfgmix_status status = judge_row(l, &facts, &wanted);
    l->kept_rows += wanted;
    l->weightless_rows += facts.weight == 0;
    l->incomplete_rows += !wanted && facts.weight > 0 && facts.label != LABEL_DROPPED;
    if (!status && !wanted && (l->labels_known || !l->request->keep_labels))
        status = note_left_out(l, &facts);
    if (status || !wanted)
        return status;
    if (t->labels.in && !l->labels_known)
        status = vocabulary_add(&l->label_words, t->labels.value, 1, &full);
    if (!status && (l->labels_known || !l->request->keep_labels))
        status = note_side_values(l);
    if (status || !with_features)
        return status;
    return row->codes ? count_code_row(&l->codes, row->codes) : note_cells(l, row->cells);
}

/* Each rank takes its part of the rows. A single rank may not know their number yet. */
static mfgmix_status scan(loader *l, bool with_features) {
    table *t = l->input;
    bool counting = t->data.n_rows == UNKNOWN_ROWS, found = true;
    bool with_data = with_features || counting;
    range part = partition(t->data.n_rows, l->ranks.rank, l->ranks.size);
    mfgmix_status status = part.count ? table_seek(t, part.first, with_data) : MFGMIX_OK;
    size_t done = 0;
    l->kept_rows = l->weightless_rows = l->incomplete_rows = 0;
    for (; !status && done < part.count; done++) {
        table_row row;
        status = table_next(t, with_data, &row, &found);
        if (status || !found)
            break;
        status = note_row(l, &row, with_features);
    }
    for (size_t d = 0; !status && l->codes.counts && d < t->n_features; d++)
        status = note_codes(l, d);
    status = agree(l->ranks, status);
    t->data.n_rows = counting ? done : t->data.n_rows;
    comm_sum_in_place(l->ranks, &l->kept_rows, 1);
    comm_sum_in_place(l->ranks, &l->weightless_rows, 1);
    comm_sum_in_place(l->ranks, &l->incomplete_rows, 1);
    return status;
}

static mfgmix_status mark_kept(const loader *l, const cell_rules *rules, const char *word,
                               int32_t *new_state) {
    token meaning;
    mfgmix_status status = token_of((cell){.text = word, .length = strlen(word)}, rules, &meaning);
    int32_t state = STATE_MISSING;
    if (!status && meaning.name)
        state = find_state(l->labels.names, l->labels.count, &meaning, rules->case_sensitive);
    token_free(&meaning);
    if (state != STATE_MISSING)
        new_state[state] = 0;
    else if (!status)
        return bad_input("--keep-labels: no row of %s has the label '%s'", rules->in->path, word);
    return status;
}

/* Renumbers the labels that --keep-labels lists, and marks all others as dropped. */
static mfgmix_status keep_labels(loader *l, const cell_rules *rules) {
    mfgmix_status status = MFGMIX_OK;
    size_t n_listed = 0, kept = 0;
    char **listed = split_list(l->request->keep_labels, &n_listed, &status);
    int32_t *new_state = allocate(l->labels.count, sizeof *new_state, &status);
    for (size_t i = 0; !status && i < l->labels.count; i++)
        new_state[i] = LABEL_DROPPED;
    for (size_t i = 0; !status && i < n_listed; i++)
        status = mark_kept(l, rules, listed[i], new_state);
    for (size_t i = 0; !status && i < l->labels.count; i++) {
        if (new_state[i] == LABEL_DROPPED) {
            free(l->labels.names[i]);
        } else {
            new_state[i] = (int32_t)kept;
            l->labels.names[kept++] = l->labels.names[i];
        }
    }
    for (size_t i = 0; !status && i < l->label_words.count; i++) {
        int32_t *state = &l->label_words.entries[i].state;
        *state = *state == LABEL_MISSING ? LABEL_DROPPED : new_state[*state];
    }
    l->labels.count = status ? l->labels.count : kept;
    free(new_state);
    free_strings(listed, n_listed);
    return status;
}

static mfgmix_status settle_labels(loader *l) {
    const row_values *labels = &l->input->labels;
    mfgmix_status status = vocabularies_merge(l->ranks, &l->label_words, 1);
    if (status)
        return status;
    column c = {.name = labels->name,
                .use = USE_LABELS,
                .rules = companion_rules(l->input, labels),
                .words = &l->label_words};
    const char *path = l->findings.path;
    l->findings.path = labels->in->path;
    status = define_states(&l->findings, &c, &l->labels);
    l->findings.path = path;
    if (!status && l->request->keep_labels)
        status = keep_labels(l, &c.rules);
    l->labels_known = true;
    return agree(l->ranks, status);
}

static mfgmix_status report_rows(const loader *l) {
    const char *path = l->input->data.path;
    size_t weightless = (size_t)l->weightless_rows, incomplete = (size_t)l->incomplete_rows;
    text names = {0};
    for (size_t i = 0; incomplete && i < l->input->n_sides - l->input->n_numeric; i++)
        if (l->input->sides[i]->role != AS_WAVE)
            text_print(&names, "%s'%s'", i ? " or " : "", l->input->sides[i]->name);
    if (l->kept_rows && weightless)
        notice(NOTICE_NOTE, "%s: %zu row%s with weight 0 left out", path, weightless,
               plural(weightless));
    if (incomplete)
        notice(NOTICE_WARNING, "%s: %zu row%s without a value for %s left out; %zu remain", path,
               incomplete, plural(incomplete), text_string(&names), (size_t)l->kept_rows);
    text_free(&names);
    if (l->kept_rows)
        return MFGMIX_OK;
    return bad_input("%s: there are no rows %s", path,
                     incomplete   ? "with every covariate, group, cluster and stratum"
                     : weightless ? "with a weight above zero"
                                  : "of data");
}

mfgmix_status first_scan(loader *l, bool with_features) {
    table *t = l->input;
    mfgmix_status status = MFGMIX_OK;
    if (l->request->keep_labels) {
        status = scan(l, false);
        if (!status)
            status = settle_labels(l);
    }
    /* Which rows are wanted depends on these values, so they take a pass of their own. */
    if (!status && has_unnamed_missing(l)) {
        status = scan(l, false);
        if (!l->labels_known)
            vocabulary_free(&l->label_words);
        if (!status)
            status = settle_unnamed_missing(l);
    }
    l->kept_rows = (int64_t)t->data.n_rows;
    with_features = with_features && !has_plain_bytes(l);
    if (!status && (with_features || t->n_companions > t->n_ids || t->data.n_rows == UNKNOWN_ROWS))
        status = scan(l, with_features);
    if (!status && t->labels.in && !l->labels_known)
        status = settle_labels(l);
    if (!status)
        status = report_rows(l);
    if (!status)
        status = settle_sides(l);
    return status || !l->words ? status : vocabularies_merge(l->ranks, l->words, t->n_features);
}
