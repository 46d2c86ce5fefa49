#include "io/table/side_columns.h"

#include "io/source/dates.h"
#include "io/states/column_checks.h"
#include "io/states/missing_codes.h"

/* A dataset or a file is no column of the table, so NAME=VALUE reaches it only here. */
static mfgmix_status create_reader(const table *t, const row_values *values, side_reader *side) {
    *side =
        (side_reader){.rules = companion_rules(t, values), .least = INFINITY, .most = -INFINITY};
    side->words.unlimited = is_of_names(values->role);
    const value_list *listed = &t->options.all.missing;
    size_t length = strlen(values->name);
    mfgmix_status status = MFGMIX_OK;
    for (size_t i = 0; !status && i < listed->count; i++)
        if (!strncmp(listed->words[i], values->name, length) && listed->words[i][length] == '=')
            status = value_list_add(&side->missing, listed->words[i] + length + 1);
    side->rules.missing = side->missing.count ? &side->missing : NULL;
    return status;
}

mfgmix_status side_readers_create(loader *l) {
    const table *t = l->input;
    mfgmix_status status = t->weights.in ? create_reader(t, &t->weights, &l->weights) : MFGMIX_OK;
    l->sides = allocate(t->n_sides, sizeof *l->sides, &status);
    for (size_t i = 0; !status && i < t->n_sides; i++)
        status = create_reader(t, t->sides[i], &l->sides[i]);
    return status;
}

static void forget_values(side_reader *side) {
    vocabulary_free(&side->words);
    vocabulary_free(&side->unusual);
    side->least = INFINITY;
    side->most = -INFINITY;
    side->n_usual = side->n_dates = 0;
}

static void free_reader(side_reader *side) {
    forget_values(side);
    value_list_free(&side->missing);
    free_strings(side->levels.names, side->levels.count);
}

void side_readers_free(loader *l) {
    for (size_t i = 0; l->sides && i < l->input->n_sides; i++)
        free_reader(&l->sides[i]);
    free(l->sides);
    free_reader(&l->weights);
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
    for (size_t i = 0;
         !*lacks && !l->request->keeps_incomplete_rows && i < t->n_sides - t->n_numeric; i++) {
        const row_values *values = t->sides[i];
        /* Only wanted rows have put their spellings there. */
        if (values->role == AS_OUTCOME || values->role == AS_WAVE ||
            vocabulary_find(&l->sides[i].words, values->value))
            continue;
        mfgmix_status status = is_missing(values->value, &l->sides[i], lacks);
        if (status)
            return failed_in(status, t, values);
    }
    return MFGMIX_OK;
}

static bool has_number(const double *numbers, size_t count, double value) {
    while (numbers && count && numbers[count - 1] != value)
        count--;
    return numbers && count;
}

static bool has_word(const value_list *list, const char *word) {
    for (size_t i = 0; i < list->count; i++)
        if (!strcmp(list->words[i], word))
            return true;
    return false;
}

static mfgmix_status note_unusual(const table *t, cell raw, side_reader *side) {
    const value_list *all = &t->options.all.missing, *own = side->rules.own_missing;
    const column_declaration *declared = side->rules.declared;
    double value = raw.text ? NAN : raw.number;
    bool full = false;
    if (raw.text && read_date(raw.text, &value) && !has_word(all, raw.text)) {
        side->n_dates++;
        return MFGMIX_OK;
    }
    if ((raw.text && read_number(raw.text, side->rules.in->decimal, &value) != A_NUMBER) ||
        !isfinite(value) || looks_like_code(value) || has_number(all->numbers, all->count, value) ||
        (own && has_number(own->numbers, own->count, value)) ||
        (declared && has_number(declared->value_code, declared->n_values, value)))
        return vocabulary_add(&side->unusual, raw, 1, &full);
    side->least = value < side->least ? value : side->least;
    side->most = value > side->most ? value : side->most;
    side->n_usual++;
    return MFGMIX_OK;
}

mfgmix_status note_side_values(loader *l) {
    const table *t = l->input;
    mfgmix_status status =
        t->weights.in ? note_unusual(t, t->weights.value, &l->weights) : MFGMIX_OK;
    bool full = false;
    for (size_t i = 0; !status && i < t->n_sides; i++) {
        if (!is_full(&l->sides[i].words))
            status = vocabulary_add(&l->sides[i].words, t->sides[i]->value, 1, &full);
        if (!status && !is_of_names(t->sides[i]->role))
            status = note_unusual(t, t->sides[i]->value, &l->sides[i]);
    }
    return status;
}

/* A frequency of 0 stands for nobody. */
static bool was_sampled(const loader *l, const row_facts *facts) {
    return facts->label != LABEL_DROPPED &&
           (facts->weight > 0 || l->request->weight_kind != WEIGHTS_FREQUENCY);
}

mfgmix_status note_left_out(loader *l, const row_facts *facts) {
    const table *t = l->input;
    mfgmix_status status = MFGMIX_OK;
    for (size_t i = 0; !status && was_sampled(l, facts) && i < t->n_sides; i++) {
        bool missing = false, full = false;
        /* A wave stays a step even if none of its rows has the covariates. */
        const bool counts =
            t->sides[i]->role == AS_CLUSTER || (t->sides[i]->role == AS_WAVE && facts->weight > 0);
        /* A cell that cannot be read is no fault in a row that is left out. */
        if (counts && !is_missing(t->sides[i]->value, &l->sides[i], &missing) && !missing)
            status = vocabulary_add(&l->sides[i].words, t->sides[i]->value, 1, &full);
    }
    return status;
}

/* Tells side column i what the model knows of it. */
static void recall_fit(const loader *l, size_t i, column *c) {
    const schema *model = l->request->model;
    const design *terms = &model->covariates;
    for (size_t j = 0; j < terms->n_slopes; j++)
        if (!strcmp(terms->column[j], c->name)) {
            c->fitted = terms;
            c->has_range = !*terms->level[j];
            c->least = terms->least[j];
            c->most = terms->most[j];
        }
    const size_t first_numeric = l->input->n_sides - l->input->n_numeric;
    if (i >= first_numeric) {
        c->has_range = true;
        c->least = model->numeric.least[i - first_numeric];
        c->most = model->numeric.most[i - first_numeric];
    }
}

/* Collective. Merges what the ranks have noted, and describes the column for the checks. */
static mfgmix_status gather(loader *l, const row_values *values, side_reader *side, column *c) {
    const value_list *unnamed = &l->input->options.all.missing;
    bool are_weights = side == &l->weights, full = false;
    *c = (column){.name = values->name,
                  .use = are_weights                 ? USE_WEIGHTS
                         : is_of_names(values->role) ? USE_CLUSTERS
                                                     : USE_COVARIATE,
                  .is_count = !are_weights && values->role == AS_COUNT,
                  .rules = side->rules,
                  .words = &side->words,
                  .unnamed_missing = are_weights ? NULL : unnamed};
    if (l->request->model && !are_weights)
        recall_fit(l, (size_t)(side - l->sides), c);
    mfgmix_status status = vocabularies_merge(l->ranks, &side->words, 1);
    if (status || !(are_weights || is_full(&side->words)))
        return status;
    /* The two ends stand for all usual numbers, each with as many cells as one has at most. */
    c->words = &side->unusual;
    size_t n_usual = comm_count(l->ranks, side->n_usual);
    double ends[] = {-comm_max(l->ranks, -side->least), comm_max(l->ranks, side->most)};
    status = vocabularies_merge(l->ranks, c->words, 1);
    for (size_t i = 0; !status && n_usual && i < 2; i++)
        status =
            vocabulary_add(c->words, (cell){.number = ends[i]}, 1 + n_usual / MAX_SPELLINGS, &full);
    return agree(l->ranks, status);
}

bool has_unnamed_missing(const loader *l) {
    const table *t = l->input;
    bool any = false;
    for (size_t i = 0; i < t->n_sides; i++)
        any |= !is_of_names(t->sides[i]->role);
    return any && (t->options.all.missing.count || t->options.all.replaces_usual);
}

/* Under --missing, NA and its like are levels among other words. Among numbers they stay missing,
   as they do in a model's covariate that has no such level. */
static mfgmix_status admit_usual_words(const column *c, const readings *all, side_reader *side) {
    const design *terms = c->fitted;
    bool are_levels =
        !terms && !c->has_range && all->count > 2 * all->numbers && c->words == &side->words;
    for (size_t j = 0; terms && j < terms->n_slopes; j++)
        are_levels |=
            !strcmp(terms->column[j], c->name) &&
            (is_usual_missing_word(terms->level[j]) || is_usual_missing_word(terms->reference[j]));
    side->rules.usual_missing = !are_levels;
    mfgmix_status status = MFGMIX_OK;
    for (size_t i = 0; !status && are_levels && i < c->unnamed_missing->count; i++)
        if (is_usual_missing_word(c->unnamed_missing->words[i])) {
            status = value_list_add(&side->missing, c->unnamed_missing->words[i]);
            side->rules.missing = &side->missing;
        }
    return status;
}

static mfgmix_status take_unnamed_missing(const loader *l, const column *c, side_reader *side) {
    const review *r = &l->findings;
    readings all;
    mfgmix_status status = read_spellings(r, c, &all);
    if (!status && l->input->options.all.replaces_usual && c->rules.usual_missing)
        status = admit_usual_words(c, &all, side);
    doubt_level *doubts = grade_values(r, c, &all, &status);
    size_t cells = 0;
    for (size_t i = 0; !status && i < all.count; i++)
        if (is_meant_here(c, &all.items[i].meaning, doubts[i])) {
            status = value_list_add(&side->missing, all.items[i].meaning.name);
            side->rules.missing = &side->missing;
            cells += all.items[i].entry->count;
        }
    if (cells)
        notice(NOTICE_NOTE, "%s: column '%s' has the listed missing values too, in %zu cell%s",
               r->path, c->name, cells, plural(cells));
    free(doubts);
    readings_free(&all);
    return status;
}

mfgmix_status settle_unnamed_missing(loader *l) {
    mfgmix_status status = MFGMIX_OK;
    for (size_t i = 0; !status && i < l->input->n_sides; i++) {
        column c;
        status = gather(l, l->input->sides[i], &l->sides[i], &c);
        if (!status && c.use == USE_COVARIATE)
            status = agree(l->ranks, take_unnamed_missing(l, &c, &l->sides[i]));
        forget_values(&l->sides[i]);
    }
    forget_values(&l->weights);
    return status;
}

/* Words make a factor, and so do labels on every value. A few words among many numbers are more
   likely to stand for no answer, and would silently make a level of each number. */
static mfgmix_status choose_kind(review *r, column *c, tristate wish, bool *is_factor) {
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
    bool has_strays = all.words && all.numbers > 10 && all.numbers > all.words;
    c->is_numeric = !*is_factor || (has_strays && !r->as_is);
    *is_factor &= !c->is_numeric || r->only_shows;
    if (!status && *is_factor && all.numbers == all.count)
        notice(NOTICE_NOTE, "%s: column '%s' has a label for each value, so it is a factor",
               r->path, c->name);
    if (!status && !*is_factor)
        status = check_column(r, c, &all, NULL);
    readings_free(&all);
    return status;
}

/* Collective. A column is one of dates if most of its cells with a value are. Any other cell is
   then refused when it is read. */
static mfgmix_status recognise_dates(loader *l, const column *c, side_reader *side) {
    size_t n_dates = comm_count(l->ranks, side->n_dates), others = 0;
    if (n_dates == 0)
        return MFGMIX_OK;
    readings all;
    mfgmix_status status = read_spellings(&l->findings, c, &all);
    double days = 0;
    for (size_t i = 0; !status && i < all.count; i++)
        others += read_date(all.items[i].meaning.name, &days) ? 0 : all.items[i].entry->count;
    readings_free(&all);
    size_t n_usual = comm_count(l->ranks, side->n_usual);
    side->is_date = n_dates > others + (c->words == &side->words ? 0 : n_usual);
    if (status || !side->is_date)
        return status;
    if (c->has_range && fmax(-c->least, c->most) > first_day_of(10001, 1))
        return bad_input("%s: column '%s' holds dates, which are read as days, but the model was "
                         "fitted to values from %g to %g, as if in seconds; fit it again",
                         l->findings.path, c->name, c->least, c->most);
    notice(NOTICE_NOTE, "%s: column '%s' holds dates, which are read as days since 1960-01-01",
           l->findings.path, c->name);
    return MFGMIX_OK;
}

static mfgmix_status settle_side(loader *l, const row_values *values, side_reader *side) {
    column c;
    mfgmix_status status = gather(l, values, side, &c);
    if (status)
        return status;
    side->is_factor = values->is_factor == YES;
    if (!side->is_factor && c.use == USE_COVARIATE && values->role != AS_COUNT)
        status = recognise_dates(l, &c, side);
    if (!status && !side->is_factor && !side->is_date)
        status = choose_kind(&l->findings, &c, c.words == &side->words ? values->is_factor : NO,
                             &side->is_factor);
    c.words = &side->words;
    if (!status && side->is_factor)
        status = define_states(&l->findings, &c, &side->levels);
    return agree(l->ranks, status);
}

mfgmix_status settle_sides(loader *l) {
    const table *t = l->input;
    mfgmix_status status = t->weights.in ? settle_side(l, &t->weights, &l->weights) : MFGMIX_OK;
    for (size_t i = 0; !status && i < t->n_sides; i++)
        status = settle_side(l, t->sides[i], &l->sides[i]);
    return status;
}

/* Numbers have one even if a file calls them nominal, and ISO dates sort as text. */
static bool has_order_in_time(const column_states *levels) {
    bool are_numbers = true, are_dates = true;
    double value = 0;
    for (size_t i = 0; i < levels->count; i++) {
        are_numbers = are_numbers && parse_real(levels->names[i], &value);
        are_dates = are_dates && read_date(levels->names[i], &value);
    }
    return levels->ordered || are_numbers || are_dates;
}

mfgmix_status begin_side_data(loader *l, size_t most_rows, side_data *side) {
    const table *t = l->input;
    mfgmix_status status = MFGMIX_OK;
    const size_t count = t->n_sides - t->n_numeric;
    if (count)
        side->column = allocate(count, sizeof *side->column, &status);
    for (size_t i = 0; !status && i < count; i++) {
        column_states *levels = &l->sides[i].levels;
        side->column[side->n_columns++] =
            (side_column){.name = copy_string(t->sides[i]->name, &status),
                          .role = t->sides[i]->role,
                          .n_levels = levels->count,
                          .level_name = levels->names,
                          .is_ordered = t->sides[i]->role == AS_WAVE && has_order_in_time(levels)};
        *levels = (column_states){0};
        const row_values *values = t->sides[i];
        if (values->in->declared && values->column != NO_COLUMN &&
            values->in->declared[values->column].label)
            side->column[i].label = clean_word(values->in->declared[values->column].label, &status);
        side->column[i].value = allocate(most_rows, sizeof(double), &status);
    }
    if (t->n_ids == 0)
        return status;
    side->id_name = allocate(t->n_ids, sizeof(char *), &status);
    side->id = allocate(most_rows, t->n_ids * sizeof(char *), &status);
    for (size_t i = 0; !status && i < t->n_ids; i++) {
        side->id_name[side->n_ids++] = copy_string(t->ids[i]->name, &status);
        side->person = t->ids[i] == t->person ? i : side->person;
        side->wave = t->ids[i] == t->wave ? i : side->wave;
    }
    return status;
}

/* Databases write no answer as 9999-12-31 or 0001-01-01, and SPSS's 0 is 1582-10-14. */
static mfgmix_status read_side_date(const side_reader *side, cell raw, bool as_is, double *days) {
    token meaning;
    mfgmix_status status = token_of(raw, &side->rules, &meaning);
    *days = NAN;
    if (!status && meaning.name && !read_date(meaning.name, days))
        status = bad_input("'%s' is not a date like 2024-02-29, as most of the column is; if it "
                           "means no answer, list it in --also-missing",
                           meaning.name);
    if (!status && !as_is && (*days < first_day_of(1583, 1) || *days >= first_day_of(9000, 1)))
        status = bad_input("the date '%s' looks like a code for no answer; list it in "
                           "--also-missing, or give --as-is",
                           meaning.name);
    token_free(&meaning);
    return status;
}

static mfgmix_status read_side_value(const loader *l, const side_reader *side, cell raw,
                                     double *value) {
    if (side->is_date)
        return read_side_date(side, raw, l->request->as_is, value);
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

void store_left_out(const loader *l, const row_facts *facts, size_t most_rows, side_data *side) {
    if (!side_find(side, AS_CLUSTER) || !was_sampled(l, facts))
        return;
    size_t n = most_rows - ++side->n_left_out;
    for (size_t i = 0; i < side->n_columns; i++) {
        const spelling *known = vocabulary_find(&l->sides[i].words, l->input->sides[i]->value);
        if (is_of_design(side->column[i].role))
            side->column[i].value[n] =
                known && known->state != STATE_MISSING ? known->state : (double)NAN;
    }
}

void end_side_data(size_t most_rows, size_t n_rows, side_data *side) {
    for (side_column *c = side->column; side->n_left_out && c < side->column + side->n_columns; c++)
        if (is_of_design(c->role))
            memmove(c->value + n_rows, c->value + most_rows - side->n_left_out,
                    side->n_left_out * sizeof *c->value);
}

/* A row that lacks either cannot be placed, and leaving it out would hide that. */
static mfgmix_status check_person_and_wave(const table *t, size_t n, const side_data *side) {
    const side_column *wave = side_find(side, AS_WAVE);
    const char *name = side->id[n * side->n_ids + side->person];
    const bool lacks_name =
        !*name || (is_usual_missing_word(name) && companion_rules(t, t->person).usual_missing);
    const row_values *lacking = lacks_name              ? t->person
                                : isnan(wave->value[n]) ? t->sides[wave - side->column]
                                                        : NULL;
    return lacking ? failed_in(bad_input("the %s is missing; every row of a panel needs one",
                                         lacking == t->person ? "person" : "wave"),
                               t, lacking)
                   : MFGMIX_OK;
}

/* Outputs call a wave what the model does, which may be by a label in place of its code. */
static mfgmix_status name_wave(size_t n, side_data *side) {
    const side_column *wave = side_find(side, AS_WAVE);
    mfgmix_status status = MFGMIX_OK;
    char **id = &side->id[n * side->n_ids + side->wave];
    const char *name = wave->level_name[(size_t)wave->value[n]];
    if (strcmp(*id, name) != 0) {
        free(*id);
        *id = copy_string(name, &status);
    }
    return status;
}

mfgmix_status store_side_values(const loader *l, size_t n, side_data *side) {
    const table *t = l->input;
    mfgmix_status status = MFGMIX_OK;
    for (size_t i = 0; !status && i < side->n_columns; i++)
        status = failed_in(
            read_side_value(l, &l->sides[i], t->sides[i]->value, &side->column[i].value[n]), t,
            t->sides[i]);
    for (size_t i = 0; !status && i < t->n_ids; i++)
        status = failed_in(read_id(t->ids[i], &side->id[n * t->n_ids + i]), t, t->ids[i]);
    if (!status && t->person)
        status = check_person_and_wave(t, n, side);
    return status || !t->person ? status : name_wave(n, side);
}

mfgmix_status read_numbers(const loader *l, double *numbers, size_t *missing) {
    const table *t = l->input;
    for (size_t i = t->n_sides - t->n_numeric; i < t->n_sides; i++, numbers++) {
        const row_values *values = t->sides[i];
        mfgmix_status status = read_side_value(l, &l->sides[i], values->value, numbers);
        if (!status)
            status = check_numeric_value(values->role == AS_COUNT ? KIND_COUNT : KIND_CONTINUOUS,
                                         *numbers);
        if (status)
            return failed_in(status, t, values);
        *missing += isnan(*numbers) ? 1 : 0;
    }
    return MFGMIX_OK;
}
