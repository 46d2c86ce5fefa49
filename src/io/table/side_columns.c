#include "io/table/side_columns.h"

#include "io/states/missing_codes.h"

mfgmix_status side_readers_create(loader *l) {
    const table *t = l->input;
    mfgmix_status status = MFGMIX_OK;
    l->sides = allocate(t->n_sides, sizeof *l->sides, &status);
    for (size_t i = 0; !status && i < t->n_sides; i++) {
        l->sides[i].rules = companion_rules(t, t->sides[i]);
        l->sides[i].words.unlimited = is_of_design(t->sides[i]->role);
    }
    return status;
}

void side_readers_free(loader *l) {
    for (size_t i = 0; l->sides && i < l->input->n_sides; i++) {
        vocabulary_free(&l->sides[i].words);
        free_strings(l->sides[i].levels.names, l->sides[i].levels.count);
    }
    free(l->sides);
}

static mfgmix_status failed_in(mfgmix_status status, const table *t, const row_values *values) {
    return failed_in_cell(status, t, values->in, values->column);
}

static mfgmix_status is_missing(cell raw, const side_reader *side, bool *missing) {
    const cell_rules *rules = &side->rules;
    double value = raw.text ? NAN : raw.number;
    bool is_number = !raw.text || read_number(raw.text, rules->in->decimal, &value) == A_NUMBER;
    *missing = false;
    if (is_number && isfinite(value) && keeps_numbers(rules))
        return MFGMIX_OK;
    token meaning;
    mfgmix_status status = token_of(raw, rules, &meaning);
    *missing = meaning.kind == TOKEN_MISSING;
    token_free(&meaning);
    return status;
}

mfgmix_status lacks_side_value(const loader *l, bool *lacks) {
    const table *t = l->input;
    *lacks = false;
    for (size_t i = 0; !*lacks && !l->request->keeps_incomplete_rows && i < t->n_sides; i++) {
        const row_values *values = t->sides[i];
        /* Only wanted rows have put their spellings there. */
        if (values->role == AS_OUTCOME || vocabulary_find(&l->sides[i].words, values->value))
            continue;
        mfgmix_status status = is_missing(values->value, &l->sides[i], lacks);
        if (status)
            return failed_in(status, t, values);
    }
    return MFGMIX_OK;
}

mfgmix_status note_side_values(loader *l) {
    mfgmix_status status = MFGMIX_OK;
    bool full = false;
    for (size_t i = 0; !status && i < l->input->n_sides; i++)
        status = vocabulary_add(&l->sides[i].words, l->input->sides[i]->value, 1, &full);
    return status;
}

/* Words make a factor, and so do labels on every value. A few words among many numbers are more
   likely to stand for no answer, and would silently make a level of each number. */
static mfgmix_status choose_kind(review *r, const column *c, tristate wish, bool *is_factor) {
    readings all;
    mfgmix_status status = read_spellings(r, c, &all);
    size_t unlabelled = 0, unlisted = 0;
    double value = 0;
    for (size_t i = 0; i < all.count; i++) {
        const token *meaning = &all.items[i].meaning;
        unlabelled += meaning->kind == TOKEN_NUMBER;
        unlisted += meaning->kind == TOKEN_NUMBER || meaning->kind == TOKEN_LABELLED;
        if (!status && meaning->kind == TOKEN_WORD &&
            read_number(meaning->name, c->rules.in->decimal, &value) == AMBIGUOUS_NUMBER)
            status = bad_input("%s: column '%s': '%s' could have a decimal comma or group "
                               "thousands; say which with --decimal comma or --decimal point",
                               r->path, c->name, meaning->name);
    }
    *is_factor = wish == GUESS && all.count && (unlisted < all.count || !unlabelled);
    if (!status && *is_factor && all.words && all.numbers > 10 && all.numbers > all.words) {
        const char *word = all.items[all.count - all.words].meaning.name;
        status = bad_input("%s: column '%s' has numbers and the word '%s'; if that means no "
                           "answer, give --also-missing '%s=%s', and if each value is a level, "
                           "--factors '%s'",
                           r->path, c->name, word, c->name, word, c->name);
    }
    if (!status && *is_factor && all.numbers == all.count)
        notice(NOTICE_NOTE, "%s: column '%s' has a label for each value, so it is a factor",
               r->path, c->name);
    if (!status && !*is_factor)
        status = note_missing_codes(r, c, &all);
    readings_free(&all);
    return status;
}

static mfgmix_status settle_side(loader *l, const row_values *values, side_reader *side) {
    column c = {values->name, is_of_design(values->role) ? USE_CLUSTERS : USE_COVARIATE, 0,
                side->rules, &side->words};
    side->is_factor = values->is_factor == YES;
    mfgmix_status status = MFGMIX_OK;
    if (!side->is_factor && !is_full(&side->words))
        status = choose_kind(&l->findings, &c, values->is_factor, &side->is_factor);
    return status || !side->is_factor ? status : define_states(&l->findings, &c, &side->levels);
}

mfgmix_status settle_sides(loader *l) {
    mfgmix_status status = MFGMIX_OK;
    for (size_t i = 0; !status && i < l->input->n_sides; i++) {
        status = vocabularies_merge(l->ranks, &l->sides[i].words, 1);
        if (!status)
            status = agree(l->ranks, settle_side(l, l->input->sides[i], &l->sides[i]));
    }
    return status;
}

mfgmix_status begin_side_data(loader *l, size_t most_rows, side_data *side) {
    const table *t = l->input;
    mfgmix_status status = MFGMIX_OK;
    if (t->n_sides)
        side->column = allocate(t->n_sides, sizeof *side->column, &status);
    for (size_t i = 0; !status && i < t->n_sides; i++) {
        column_states *levels = &l->sides[i].levels;
        side->column[side->n_columns++] =
            (side_column){.name = copy_string(t->sides[i]->name, &status),
                          .role = t->sides[i]->role,
                          .n_levels = levels->count,
                          .level_name = levels->names};
        *levels = (column_states){0};
        side->column[i].value = allocate(most_rows, sizeof(double), &status);
    }
    if (t->n_ids == 0)
        return status;
    side->id_name = allocate(t->n_ids, sizeof(char *), &status);
    side->id = allocate(most_rows, t->n_ids * sizeof(char *), &status);
    for (size_t i = 0; !status && i < t->n_ids; i++)
        side->id_name[side->n_ids++] = copy_string(t->ids[i]->name, &status);
    return status;
}

static mfgmix_status read_side_value(const side_reader *side, cell raw, double *value) {
    if (!side->is_factor) {
        mfgmix_status status = cell_number(raw, &side->rules, value);
        if (status)
            set_failure_message("%s; if it means no answer, list it in --also-missing",
                                failure_message());
        if (!status && isinf(*value))
            return bad_input("the value is infinite");
        if (!status && side->rules.in->kind == VALUES_SINGLES && !isnan(*value))
            *value = as_written(*value);
        return status;
    }
    const spelling *known = vocabulary_find(&side->words, raw);
    if (!known)
        return failure("the file changed while it was being read");
    *value = known->state == STATE_MISSING ? (double)NAN : known->state;
    return MFGMIX_OK;
}

/* An id is kept as it is spelt, so that it can be joined back. */
static mfgmix_status read_id(const row_values *values, char **id) {
    mfgmix_status status = MFGMIX_OK;
    cell raw = values->value;
    if (!raw.text && values->in->kind == VALUES_INTEGERS && fabs(raw.number) >= 0x1p53)
        return bad_input("the id %g has more digits than can be kept; store it as text",
                         raw.number);
    *id = raw.text ? trimmed(raw.text, &status)
                   : copy_string(isnan(raw.number) ? "" : numeral_of(raw.number).digits, &status);
    return status;
}

mfgmix_status store_side_values(const loader *l, size_t n, side_data *side) {
    const table *t = l->input;
    mfgmix_status status = MFGMIX_OK;
    for (size_t i = 0; !status && i < t->n_sides; i++)
        status =
            failed_in(read_side_value(&l->sides[i], t->sides[i]->value, &side->column[i].value[n]),
                      t, t->sides[i]);
    for (size_t i = 0; !status && i < t->n_ids; i++)
        status = failed_in(read_id(t->ids[i], &side->id[n * t->n_ids + i]), t, t->ids[i]);
    return status;
}
