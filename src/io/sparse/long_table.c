/* A table that lists one pair of row and feature a line. The first pass collects the names, whose
   natural order numbers the rows and features whatever the order of the lines. The second keeps
   the entries of this rank's rows. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/bounds.h"
#include "base/text.h"
#include "io/source/stop.h"
#include "io/source/token.h"
#include "io/sparse/annotations.h"
#include "io/sparse/readers.h"

enum { ROW, FEATURE, COUNT, N_ROLES };

/* The rows, or the features. */
typedef struct {
    name_set names;
    size_t *place;
    size_t latest; /* lines of one row usually stand together */
} axis;

typedef struct {
    source *in;
    size_t column[N_ROLES]; /* NO_SUCH_NAME without counts */
    const name_set *missing;
    axis rows, features;
    size_t record, without_feature;
    text cleaned;
    /* The other columns, which may describe the rows. */
    size_t n_others, *other;
    char ***first_word; /* [other][row by arrival], until a column is seen to vary within a row */
    size_t *word_capacity, *n_words;
    char **fault;
} long_reader;

static size_t find_column(const source *in, const char *name) {
    uint64_t number = 0;
    for (size_t c = 0; in->column_name && c < in->n_columns; c++)
        if (!strcmp(in->column_name[c], name))
            return c;
    bool numbered = !in->column_name && *name == 'V' && parse_count(name + 1, &number);
    return numbered && number - 1 < in->n_columns ? number - 1 : NO_SUCH_NAME;
}

static mfgmix_status no_such_column(const source *in, const char *name) {
    text known = {0};
    for (size_t c = 0; c < min_size(in->n_columns, 12); c++)
        if (in->column_name)
            text_print(&known, "%s'%s'", c ? ", " : "", in->column_name[c]);
        else
            text_print(&known, "%sV%zu", c ? ", " : "", c + 1);
    mfgmix_status status =
        bad_input("%s: has no column '%s', which --long names; it has %s%s", in->path, name,
                  text_string(&known), in->n_columns > 12 ? " and others" : "");
    text_free(&known);
    return status;
}

static mfgmix_status find_columns(const source *in, const char *list, size_t *column) {
    mfgmix_status status = MFGMIX_OK;
    size_t count = 0;
    char **names = split_list(list, &count, &status);
    if (!status && count != 2 && count != 3)
        status = bad_input("--long: '%s' is not like ROW,FEATURE or ROW,FEATURE,COUNT", list);
    column[COUNT] = NO_SUCH_NAME;
    for (size_t i = 0; !status && i < count; i++) {
        column[i] = find_column(in, names[i]);
        if (column[i] == NO_SUCH_NAME)
            status = no_such_column(in, names[i]);
        else if (i && (column[i] == column[0] || column[i] == column[i - 1]))
            status = bad_input("--long: '%s' is named twice", names[i]);
    }
    free_strings(names, count);
    return status;
}

bool has_long_columns(const source *in, const char *columns) {
    size_t column[N_ROLES];
    return !find_columns(in, columns, column) || in->n_columns <= N_ROLES;
}

static mfgmix_status failed_in_record(mfgmix_status status, const long_reader *r, size_t column) {
    const source *in = r->in;
    if (status)
        set_failure_message("%s: %s %zu, column '%s': %s", in->path, in->line ? "line" : "record",
                            in->line ? in->line : r->record,
                            in->column_name ? in->column_name[column] : "", failure_message());
    return status;
}

/* A cell as a name, valid until the next call; empty if it is missing. Spellings of a number stay
   apart, since 250.0 and 250.00 are different diagnoses. */
static const char *word_of(long_reader *r, cell raw, mfgmix_status *status) {
    bool plain = raw.text != NULL;
    for (size_t i = 0; plain && i < raw.length; i++)
        plain = raw.text[i] > (i ? ' ' : '\'') && raw.text[i] <= '~';
    if (plain)
        return raw.text;
    r->cleaned.length = 0;
    if (raw.text) {
        char *clean = clean_word(raw.text, status);
        text_print(&r->cleaned, "%s", *status ? "" : clean);
        free(clean);
    } else if (raw.number == floor(raw.number) && fabs(raw.number) < 0x1p63) {
        text_print(&r->cleaned, "%.0f", raw.number + 0.0);
    } else {
        text_print(&r->cleaned, "%s", isnan(raw.number) ? "" : numeral_of(raw.number).digits);
    }
    *status = *status ? *status : r->cleaned.status;
    return *status ? "" : text_string(&r->cleaned);
}

static bool is_listed(const long_reader *r, const char *word) {
    double number = 0;
    return name_set_find(r->missing, word) != NO_SUCH_NAME &&
           (r->column[COUNT] == NO_SUCH_NAME || !parse_real(word, &number));
}

static int compare_codes(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* A feature goes by its value label, since the codes may differ in the next file. */
static cell feature_cell(const long_reader *r, const cell *cells) {
    cell raw = cells[r->column[FEATURE]];
    const column_declaration *labels =
        r->in->declared ? &r->in->declared[r->column[FEATURE]] : NULL;
    if (raw.text || isnan(raw.number) || !labels || !labels->value_code)
        return raw;
    const double *code =
        bsearch(&raw.number, labels->value_code, labels->n_values, sizeof *code, compare_codes);
    const char *name = code ? labels->value_name[code - labels->value_code] : NULL;
    return name ? (cell){.text = name, .length = strlen(name)} : raw;
}

/* The number of the cell's name, or NO_SUCH_NAME if it is missing. Only NA in capitals is: in a
   list of terms, na and nan are words. */
static size_t look_up(long_reader *r, cell raw, axis *a, mfgmix_status *status) {
    const char *word = word_of(r, raw, status);
    if (*status || !*word || !strcmp(word, "NA") || (a == &r->features && is_listed(r, word)))
        return NO_SUCH_NAME;
    if (a->names.count && !strcmp(word, a->names.name[a->latest]))
        return a->latest;
    size_t number =
        a->place ? name_set_find(&a->names, word) : name_set_add(&a->names, word, status);
    if (number == NO_SUCH_NAME)
        *status = failure("the file changed while it was being read");
    a->latest = *status ? 0 : number;
    return a->latest;
}

static const char *column_name(const source *in, size_t column, numeral *buffer) {
    (void)snprintf(buffer->digits, sizeof buffer->digits, "V%zu", column + 1);
    return in->column_name ? in->column_name[column] : buffer->digits;
}

/* Keeps what another column says of a row. It need be filled on only one of the row's lines. */
static mfgmix_status note_other(long_reader *r, size_t other, size_t row, cell raw) {
    mfgmix_status status = MFGMIX_OK;
    char **words = r->first_word[other] =
        reserve(r->first_word[other], &r->word_capacity[other], row + 1, sizeof(char *), &status);
    while (!status && r->n_words[other] <= row)
        words[r->n_words[other]++] = NULL;
    const char *word = word_of(r, raw, &status);
    if (status || !*word || !strcmp(word, "NA") || (words[row] && !strcmp(words[row], word)))
        return status;
    if (!words[row]) {
        words[row] = copy_string(word, &status);
        return status;
    }
    numeral buffer;
    r->fault[other] = format_string(
        &status,
        "%s %zu: column '%s' is '%s' for row '%s', which had '%s' before; it must be the same on "
        "every line of a row",
        r->in->line ? "line" : "record", r->in->line ? r->in->line : r->record,
        column_name(r->in, r->other[other], &buffer), word, r->rows.names.name[row], words[row]);
    free_strings(words, r->n_words[other]);
    r->first_word[other] = NULL;
    r->n_words[other] = 0;
    return status;
}

static mfgmix_status read_count(const source *in, cell raw, double *count) {
    *count = raw.text ? NAN : raw.number;
    if (!raw.text || !raw.length || is_usual_missing_word(raw.text))
        return MFGMIX_OK;
    number_reading reading = read_number(raw.text, in->decimal, count);
    if (reading == AMBIGUOUS_NUMBER)
        return bad_input("the count '%s' could have a decimal comma or group thousands; say which "
                         "with --decimal comma or --decimal point",
                         raw.text);
    return reading == A_NUMBER ? MFGMIX_OK : bad_input("the count '%s' is not a number", raw.text);
}

/* Without `m`, this is the first pass. */
static mfgmix_status take_record(long_reader *r, const cell *cells, sparse_matrix *m) {
    mfgmix_status status = MFGMIX_OK;
    size_t row = look_up(r, cells[r->column[ROW]], &r->rows, &status);
    if (!status && row == NO_SUCH_NAME)
        status = bad_input("the id is missing; every line must say which row it belongs to");
    if (status || (m && !matrix_owns(m, r->rows.place[row])))
        return failed_in_record(status, r, r->column[ROW]);
    for (size_t i = 0; !m && !status && i < r->n_others; i++)
        if (!r->fault[i])
            status = note_other(r, i, row, cells[r->other[i]]);
    size_t feature = look_up(r, feature_cell(r, cells), &r->features, &status);
    if (!status && r->features.names.count > MAX_COLUMNS)
        status = bad_input("there are more than %d features, which is the limit", MAX_COLUMNS);
    r->without_feature += !m && feature == NO_SUCH_NAME;
    if (status || !m || feature == NO_SUCH_NAME)
        return failed_in_record(status, r, r->column[FEATURE]);
    double count = 1;
    bool counted = r->column[COUNT] != NO_SUCH_NAME;
    if (counted)
        status = read_count(r->in, cells[r->column[COUNT]], &count);
    if (!status)
        status = matrix_add(m, r->rows.place[row], r->features.place[feature], count);
    return failed_in_record(status, r, r->column[counted ? COUNT : FEATURE]);
}

static mfgmix_status pass(long_reader *r, sparse_matrix *m) {
    mfgmix_status status = r->in->seek(r->in, 0);
    const cell *cells = NULL;
    for (r->record = 1; !status && !(status = r->in->next(r->in, &cells)) && cells; r->record++)
        if (!(status = check_stop()))
            status = take_record(r, cells, m);
    return status;
}

static mfgmix_status list_other_columns(long_reader *r) {
    mfgmix_status status = MFGMIX_OK;
    size_t n = r->in->n_columns;
    r->other = allocate(n, sizeof *r->other, &status);
    r->first_word = allocate(n, sizeof *r->first_word, &status);
    r->word_capacity = allocate(n, sizeof *r->word_capacity, &status);
    r->n_words = allocate(n, sizeof *r->n_words, &status);
    r->fault = allocate(n, sizeof *r->fault, &status);
    for (size_t c = 0; !status && c < n; c++)
        if (c != r->column[FEATURE] && c != r->column[COUNT] && c != r->column[ROW])
            r->other[r->n_others++] = c;
    return status;
}

/* A column with value labels must hold numbers again. */
static mfgmix_status keep_labels(column_declaration *from, size_t n_rows, annotation *column,
                                 column_declaration *to) {
    mfgmix_status status = MFGMIX_OK;
    *to = *from;
    *from = (column_declaration){0};
    column->number = allocate(n_rows, sizeof *column->number, &status);
    for (size_t n = 0; !status && n < n_rows; n++)
        column->number[n] = column->word[n] ? strtod(column->word[n], NULL) : NAN;
    free_strings(column->word, n_rows);
    column->word = NULL;
    return status;
}

/* Moves the names and the other columns into the matrix. */
static mfgmix_status hand_over(long_reader *r, sparse_matrix *m) {
    mfgmix_status status = MFGMIX_OK;
    numeral buffer;
    annotation_table *t =
        annotations_begin(m, r->n_others, column_name(r->in, r->column[ROW], &buffer), &status);
    m->annotations.decimal = r->in->decimal;
    m->column_name = allocate(m->n_columns, sizeof *m->column_name, &status);
    for (size_t d = 0; !status && r->features.names.name && d < m->n_columns; d++) {
        m->column_name[r->features.place[d]] = r->features.names.name[d];
        r->features.names.name[d] = NULL;
    }
    for (size_t i = 0; !status && i < r->n_others; i++) {
        m->annotations.column_name[i] =
            copy_string(column_name(r->in, r->other[i], &buffer), &status);
        t->column[i].word = allocate(m->own.count, sizeof(char *), &status);
        t->column[i].fault = r->fault[i];
        r->fault[i] = NULL;
    }
    for (size_t row = 0; !status && r->rows.names.name && row < m->n_rows; row++) {
        if (!matrix_owns(m, r->rows.place[row]))
            continue;
        size_t n = r->rows.place[row] - m->own.first;
        t->row_name[n] = r->rows.names.name[row];
        r->rows.names.name[row] = NULL;
        for (size_t i = 0; i < r->n_others; i++)
            if (row < r->n_words[i]) {
                t->column[i].word[n] = r->first_word[i][row];
                r->first_word[i][row] = NULL;
            }
    }
    for (size_t i = 0; !status && r->in->declared && i < r->n_others; i++)
        if (r->in->declared[r->other[i]].value_code)
            status = keep_labels(&r->in->declared[r->other[i]], m->own.count, &t->column[i],
                                 &m->annotations.declared[i]);
    return status;
}

static void long_reader_free(long_reader *r) {
    for (size_t i = 0; i < r->n_others; i++)
        free_strings(r->first_word[i], r->n_words[i]);
    free_strings(r->fault, r->n_others);
    free(r->first_word);
    free(r->word_capacity);
    free(r->n_words);
    free(r->other);
    name_set_free(&r->rows.names);
    name_set_free(&r->features.names);
    free(r->rows.place);
    free(r->features.place);
    text_free(&r->cleaned);
}

mfgmix_status read_long_table(source *in, const char *columns, const name_set *missing,
                              sparse_matrix *m) {
    long_reader r = {.in = in, .missing = missing};
    m->format = "long table";
    mfgmix_status status = find_columns(in, columns, r.column);
    m->is_presence = r.column[COUNT] == NO_SUCH_NAME && !m->rules.counts;
    if (r.column[COUNT] == NO_SUCH_NAME)
        m->rules.n_missing_codes = 0;
    if (!status)
        status = list_other_columns(&r);
    if (!status)
        status = pass(&r, NULL);
    if (!status)
        status = matrix_begin(m, r.rows.names.count, r.features.names.count);
    r.rows.place = name_set_places(&r.rows.names, &status);
    r.features.place = name_set_places(&r.features.names, &status);
    if (!status)
        status = pass(&r, m);
    if (!status)
        status = hand_over(&r, m);
    if (!status && r.without_feature)
        notice(NOTICE_NOTE, "%s: %zu line%s no feature, and only show%s that a row exists", m->path,
               r.without_feature, r.without_feature == 1 ? " names" : "s name",
               r.without_feature == 1 ? "s" : "");
    long_reader_free(&r);
    return status;
}
