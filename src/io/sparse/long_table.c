/* A table that lists one pair of row and feature a line. Each rank reads its part of the lines, and
   numbers the names as they come. The ranks then pool their names, whose natural order numbers the
   rows and features whatever the order of the lines, and each keeps the entries of its own rows. */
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
    uint32_t row, feature;
    int32_t value;
} entry;

typedef struct {
    source *in;
    size_t column[N_ROLES]; /* NO_SUCH_NAME without counts */
    const name_set *missing;
    axis rows, features;
    size_t record; /* the one in hand, from 1, or else 0 */
    size_t without_feature;
    text cleaned;
    entry *entries; /* of this rank's lines */
    size_t n_entries, entry_capacity;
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
    if (!a->names.count || strcmp(word, a->names.name[a->latest]) != 0)
        a->latest = name_set_add(&a->names, word, status);
    return a->latest;
}

static const char *column_name(const source *in, size_t column, numeral *buffer) {
    (void)snprintf(buffer->digits, sizeof buffer->digits, "V%zu", column + 1);
    return in->column_name ? in->column_name[column] : buffer->digits;
}

static const char *other_word(const long_reader *r, size_t other, size_t row) {
    return row < r->n_words[other] && r->first_word[other][row] ? r->first_word[other][row] : "";
}

/* Keeps what another column says of a row. It need be filled on only one of the row's lines. */
static mfgmix_status note_other(long_reader *r, size_t other, size_t row, const char *word) {
    const char *known = other_word(r, other, row);
    if (!*word || !strcmp(word, "NA") || !strcmp(known, word))
        return MFGMIX_OK;
    mfgmix_status status = MFGMIX_OK;
    char **words = r->first_word[other] =
        reserve(r->first_word[other], &r->word_capacity[other], row + 1, sizeof(char *), &status);
    while (!status && r->n_words[other] <= row)
        words[r->n_words[other]++] = NULL;
    if (!status && !*known)
        words[row] = copy_string(word, &status);
    if (status || !*known)
        return status;
    numeral buffer, place = {""};
    if (r->record)
        (void)snprintf(place.digits, sizeof place.digits,
                       "%s %zu: ", r->in->line ? "line" : "record",
                       r->in->line ? r->in->line : r->record);
    r->fault[other] = format_string(&status,
                                    "%scolumn '%s' is both '%s' and '%s' for row '%s'; it must be "
                                    "the same on every line of a row",
                                    place.digits, column_name(r->in, r->other[other], &buffer),
                                    known, word, r->rows.names.name[row]);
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

static mfgmix_status take_record(long_reader *r, const cell *cells, const sparse_matrix *m) {
    mfgmix_status status = MFGMIX_OK;
    size_t row = look_up(r, cells[r->column[ROW]], &r->rows, &status);
    if (!status && row == NO_SUCH_NAME)
        status = bad_input("the id is missing; every line must say which row it belongs to");
    if (status)
        return failed_in_record(status, r, r->column[ROW]);
    for (size_t i = 0; !status && i < r->n_others; i++) {
        const char *word = r->fault[i] ? "" : word_of(r, cells[r->other[i]], &status);
        status = failed_in_record(status ? status : note_other(r, i, row, word), r, r->other[i]);
    }
    if (status)
        return status;
    size_t feature = look_up(r, feature_cell(r, cells), &r->features, &status);
    if (!status && r->features.names.count > MAX_COLUMNS)
        status = bad_input("there are more than %d features, which is the limit", MAX_COLUMNS);
    r->without_feature += feature == NO_SUCH_NAME;
    if (status || feature == NO_SUCH_NAME)
        return failed_in_record(status, r, r->column[FEATURE]);
    double count = 1;
    bool counted = r->column[COUNT] != NO_SUCH_NAME;
    if (counted)
        status = read_count(r->in, cells[r->column[COUNT]], &count);
    entry found = {(uint32_t)row, (uint32_t)feature, 0};
    if (!status)
        status = matrix_entry(m, count, &found.value);
    r->entries = reserve(r->entries, &r->entry_capacity, r->n_entries + 1, sizeof found, &status);
    if (!status)
        r->entries[r->n_entries++] = found;
    return failed_in_record(status, r, r->column[counted ? COUNT : FEATURE]);
}

static mfgmix_status read_own_records(long_reader *r, const sparse_matrix *m) {
    range own = partition(r->in->n_rows, m->ranks.rank, m->ranks.size);
    mfgmix_status status = own.count ? r->in->seek(r->in, own.first) : MFGMIX_OK;
    for (size_t n = 0; !status && n < own.count; n++) {
        const cell *cells = NULL;
        r->record = own.first + n + 1;
        if ((status = r->in->next(r->in, &cells)) || !cells)
            break;
        if (!(status = check_stop()))
            status = take_record(r, cells, m);
    }
    r->record = 0;
    return status;
}

/* Takes in another rank's names, each of which is followed by `n_others` words. Marks in `is_told`
   those of the first `n_own` names about which this rank has nothing to add. */
static mfgmix_status hear_names(long_reader *r, axis *a, size_t n_others, const text *list,
                                bool *is_told, size_t n_own) {
    mfgmix_status status = MFGMIX_OK;
    for (const char *at = list->bytes; !status && at < list->bytes + list->length;) {
        size_t number = name_set_add(&a->names, at, &status);
        at += strlen(at) + 1;
        bool knows_more = false;
        for (size_t i = 0; !status && i < n_others; i++, at += strlen(at) + 1) {
            knows_more |= !*at && *other_word(r, i, number);
            status = r->fault[i] ? MFGMIX_OK : note_other(r, i, number, at);
        }
        if (number < n_own && !knows_more)
            is_told[number] = true;
    }
    return status;
}

/* Collective. The ranks take turns to say what no earlier one has said. */
static mfgmix_status pool_names(communicator ranks, long_reader *r, axis *a, size_t n_others) {
    mfgmix_status status = MFGMIX_OK;
    const size_t n_own = a->names.count;
    bool *is_told = allocate(n_own, sizeof *is_told, &status);
    for (int rank = 0; ranks.size > 1 && rank < ranks.size; rank++) {
        text list = {.status = status};
        for (size_t n = 0; !status && rank == ranks.rank && n < n_own; n++)
            for (size_t i = 0; !is_told[n] && i <= n_others; i++) {
                const char *word = i ? other_word(r, i - 1, n) : a->names.name[n];
                text_append(&list, word, strlen(word) + 1);
            }
        comm_broadcast(ranks, &list.length, sizeof list.length, rank);
        if (rank != ranks.rank)
            list.bytes = allocate(list.length, 1, &list.status);
        status = agree(ranks, list.status);
        if (!status)
            comm_broadcast(ranks, list.bytes, list.length, rank);
        if (!status && rank != ranks.rank)
            status = hear_names(r, a, n_others, &list, is_told, n_own);
        text_free(&list);
    }
    free(is_told);
    a->place = name_set_places(&a->names, &status);
    return agree(ranks, status);
}

/* Collective. All entries pass by every rank in the order of the file, which spares the sorting if
   that is the order of the rows. */
static mfgmix_status deal_entries(long_reader *r, sparse_matrix *m) {
    enum { BATCH = 1 << 16 };
    for (size_t e = 0; e < r->n_entries; e++) {
        r->entries[e].row = (uint32_t)r->rows.place[r->entries[e].row];
        r->entries[e].feature = (uint32_t)r->features.place[r->entries[e].feature];
    }
    mfgmix_status status = MFGMIX_OK;
    entry *batch = allocate(BATCH, sizeof *batch, &status);
    status = agree(m->ranks, status);
    for (int rank = 0; !status && rank < m->ranks.size; rank++) {
        size_t total = comm_count(m->ranks, rank == m->ranks.rank ? r->n_entries : 0);
        for (size_t done = 0; done < total; done += BATCH) {
            size_t count = min_size(BATCH, total - done);
            if (rank == m->ranks.rank && r->entries)
                memcpy(batch, r->entries + done, count * sizeof *batch);
            comm_broadcast(m->ranks, batch, count * sizeof *batch, rank);
            for (size_t e = 0; !status && e < count; e++)
                status = matrix_put(m, batch[e].row, batch[e].feature, batch[e].value);
        }
        status = agree(m->ranks, status);
    }
    free(batch);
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
    free(r->entries);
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
    status = agree(m->ranks, status ? status : read_own_records(&r, m));
    if (!status)
        status = pool_names(m->ranks, &r, &r.rows, r.n_others);
    if (!status)
        status = pool_names(m->ranks, &r, &r.features, 0);
    if (!status)
        status = agree(m->ranks, matrix_begin(m, r.rows.names.count, r.features.names.count));
    if (!status)
        status = deal_entries(&r, m);
    if (!status)
        status = hand_over(&r, m);
    r.without_feature = comm_count(m->ranks, r.without_feature);
    if (!status && r.without_feature)
        notice(NOTICE_NOTE, "%s: %zu line%s no feature, and only show%s that a row exists", m->path,
               r.without_feature, r.without_feature == 1 ? " names" : "s name",
               r.without_feature == 1 ? "s" : "");
    long_reader_free(&r);
    return status;
}
