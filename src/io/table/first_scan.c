/* The first pass over an input. */
#include <math.h>
#include <string.h>

#include "base/text.h"
#include "io/table/loader.h"

bool has_plain_bytes(const loader *l) {
    const source *in = &l->input.data;
    return l->levels && l->scale == SCALE_BYTE && in->kind == VALUES_BYTES && !in->may_be_missing &&
           !l->missing.n_numbers;
}

static mfgmix_status read_weight(const source *in, cell raw, double *weight) {
    *weight = raw.text ? NAN : raw.number;
    number_reading reading = raw.text ? read_number(raw.text, in->decimal, weight) : A_NUMBER;
    if (reading == AMBIGUOUS_NUMBER)
        return bad_input("the weight '%s' could have a decimal comma or group thousands; say "
                         "which with --decimal comma or --decimal point",
                         raw.text);
    if (reading == NOT_A_NUMBER || !isfinite(*weight))
        return bad_input("the weight '%s' is missing or not a number; give every row a weight, "
                         "with 0 to leave it out",
                         raw.text ? raw.text : numeral_of(*weight).digits);
    if (*weight < 0)
        return bad_input("the weight %g is negative; weights must be 0 or more", *weight);
    return MFGMIX_OK;
}

mfgmix_status judge_row(loader *l, const table_row *row, row_facts *facts, bool *wanted) {
    const table *t = &l->input;
    *facts = (row_facts){1, (int64_t)t->row, LABEL_MISSING};
    const spelling *label = l->labels_known ? vocabulary_find(&l->label_words, row->label) : NULL;
    if (label)
        facts->label = label->state;
    *wanted = facts->label != LABEL_DROPPED;
    if (!*wanted || !t->weights.in)
        return MFGMIX_OK;
    mfgmix_status status = read_weight(t->weights.in, row->weight, &facts->weight);
    *wanted = facts->weight > 0;
    return failed_in_cell(status, t, t->weights.in, t->weights.column);
}

static mfgmix_status note_cells(loader *l, const cell *cells) {
    const table *t = &l->input;
    for (size_t d = 0; d < t->n_features; d++) {
        size_t column = t->feature_column[d];
        double value = 0;
        bool full = false;
        mfgmix_status status = l->levels
                                   ? read_intensity(cells[column], &t->data, &l->missing, &value)
                                   : vocabulary_add(&l->words[d], cells[column], 1, &full);
        if (status)
            return failed_in_cell(status, t, &t->data, column);
        if (full)
            return too_many_states(&t->data, t->column_name[column], MAX_SPELLINGS, true);
        if (isnan(value)) {
            l->may_miss[d] = true;
        } else if (l->levels) {
            l->intensities.largest =
                value > l->intensities.largest ? value : l->intensities.largest;
            l->intensities.fractional |= value != (int)value;
        }
    }
    return MFGMIX_OK;
}

/* Each rank takes its part of the rows. A single rank may not know their number yet. */
static mfgmix_status scan(loader *l, bool with_data) {
    table *t = &l->input;
    bool counting = t->data.n_rows == UNKNOWN_ROWS, found = true, full = false;
    range part = partition(t->data.n_rows, l->ranks.rank, l->ranks.size);
    mfgmix_status status = part.count ? table_seek(t, part.first, with_data) : MFGMIX_OK;
    size_t done = 0;
    l->kept_rows = l->weightless_rows = 0;
    for (; !status && done < part.count; done++) {
        table_row row;
        row_facts facts;
        bool wanted = false;
        status = table_next(t, with_data, &row, &found);
        if (status || !found)
            break;
        status = judge_row(l, &row, &facts, &wanted);
        l->kept_rows += wanted;
        l->weightless_rows += facts.weight == 0;
        if (!status && wanted && t->labels.in && !l->labels_known)
            status = vocabulary_add(&l->label_words, row.label, 1, &full);
        if (!status && wanted && with_data)
            status = note_cells(l, row.cells);
    }
    status = agree(l->ranks, status);
    t->data.n_rows = counting ? done : t->data.n_rows;
    comm_sum_in_place(l->ranks, &l->kept_rows, 1);
    comm_sum_in_place(l->ranks, &l->weightless_rows, 1);
    return status;
}

static mfgmix_status mark_kept(const loader *l, const char *word, int32_t *new_state) {
    const source *in = l->input.labels.in;
    token meaning;
    mfgmix_status status =
        token_of((cell){.text = word, .length = strlen(word)}, in, &l->missing_labels, &meaning);
    int32_t state = STATE_MISSING;
    if (!status && meaning.name)
        state = find_state(&l->missing_labels, l->labels.names, l->labels.count, &meaning, &status);
    token_free(&meaning);
    if (state != STATE_MISSING)
        new_state[state] = 0;
    else if (!status)
        return bad_input("--keep-labels: no row of %s has the label '%s'", in->path, word);
    return status;
}

/* Renumbers the labels that --keep-labels lists, and marks all others as dropped. */
static mfgmix_status keep_labels(loader *l) {
    mfgmix_status status = MFGMIX_OK;
    size_t n_listed = 0, kept = 0;
    char **listed = split_list(l->request->keep_labels, &n_listed, &status);
    int32_t *new_state = allocate(l->labels.count, sizeof *new_state, &status);
    for (size_t i = 0; !status && i < l->labels.count; i++)
        new_state[i] = LABEL_DROPPED;
    for (size_t i = 0; !status && i < n_listed; i++)
        status = mark_kept(l, listed[i], new_state);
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
    const row_values *side = &l->input.labels;
    mfgmix_status status = vocabularies_merge(l->ranks, &l->label_words, 1);
    if (status)
        return status;
    state_rules rules = {.in = side->in, .missing = &l->missing_labels};
    const char *name = side->in == &l->input.data ? l->input.column_name[side->column] : "labels";
    status = define_states(&rules, name, false, &l->label_words, &l->labels);
    if (!status && l->request->keep_labels)
        status = keep_labels(l);
    l->labels_known = true;
    return agree(l->ranks, status);
}

mfgmix_status first_scan(loader *l) {
    table *t = &l->input;
    mfgmix_status status = MFGMIX_OK;
    if (l->request->keep_labels) {
        status = scan(l, false);
        if (!status)
            status = settle_labels(l);
    }
    l->kept_rows = (int64_t)t->data.n_rows;
    if (!status && (!has_plain_bytes(l) || t->labels.in || t->weights.in))
        status = scan(l, !has_plain_bytes(l));
    if (!status && t->labels.in && !l->labels_known)
        status = settle_labels(l);
    if (!status && l->kept_rows == 0)
        return bad_input("%s: there are no rows%s", t->data.path,
                         l->weightless_rows ? " with a weight above 0" : " of data");
    if (!status && l->weightless_rows)
        notice(NOTICE_NOTE, "%s: %zu row%s with weight 0 left out", t->data.path,
               (size_t)l->weightless_rows, plural((size_t)l->weightless_rows));
    return status || l->levels ? status : vocabularies_merge(l->ranks, l->words, t->n_features);
}
