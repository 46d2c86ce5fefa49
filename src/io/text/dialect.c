#include "io/text/dialect.h"

#include <string.h>
#include <strings.h>

#include "io/source/token.h"
#include "io/text/header.h"

enum { RECORDS_TRIED = 60, RECORDS_SAMPLED = 1000 };

static const char *delimiter_name(char delimiter) {
    static const char marks[] = ",;\t |";
    static const char *const names[] = {"commas", "semicolons", "tabs", "spaces", "bars"};
    if (delimiter == NO_DELIMITER)
        return "nothing";
    const char *at = strchr(marks, delimiter);
    return at && delimiter ? names[at - marks] : "the given character";
}

/* The delimiter that Excel's first line "sep=;" names, or 0. */
static mfgmix_status read_sep_line(const char *path, const char *encoding, char *delimiter) {
    decoder in;
    mfgmix_status status = decoder_open(path, encoding, &in);
    if (!status)
        status = decoder_peek(&in);
    const char *line = status || !in.line ? "" : in.line;
    size_t quote = *line == '"';
    *delimiter = 0;
    if (strlen(line) >= 5 + 2 * quote && !strncasecmp(line + quote, "sep=", 4) &&
        (!line[5 + 2 * quote] || line[5 + 2 * quote] == line[4 + quote]))
        *delimiter = line[4 + quote];
    decoder_close(&in);
    return status;
}

/* What one candidate makes of the first records. */
typedef struct {
    char mark;
    double share; /* of the records that have its commonest number of cells; 0 if it splits none */
    size_t width;
    bool splits_first; /* record */
    /* Of the last record: */
    bool all_numbers, has_loose_comma, ends_in_comma;
} trial;

static trial judge(const excerpt *sample, char mark) {
    trial t = {.mark = mark, .width = sample->width, .all_numbers = true};
    for (size_t i = 0; i < sample->count; i++)
        if (sample->width > 1 && used_cells(sample->records[i].cells, sample->records[i].count) > 1)
            t.share = (double)sample->at_width / (double)sample->count;
    if (t.share == 0)
        return t;
    t.splits_first = sample->records[0].count > 1;
    const excerpt_record *last = &sample->records[sample->count - 1];
    for (const cell *c = last->cells; c < last->cells + last->count; c++) {
        double value = 0;
        bool is_number = read_number(c->text, 0, &value) != NOT_A_NUMBER;
        t.all_numbers &= is_number || is_usual_missing_word(c->text);
        t.has_loose_comma |= !is_number && strchr(c->text, ',');
        t.ends_in_comma |= c->length && c->text[c->length - 1] == ',';
    }
    return t;
}

static bool beats(trial other, trial best) {
    if (other.mark == ' ' && best.share >= 0.3)
        return best.mark == ',' && other.share >= best.share && other.all_numbers;
    /* A name above phrases is one column, and not a title above several. */
    if (other.mark == ' ' && !other.splits_first && !other.all_numbers)
        return false;
    if (other.mark == ',' && other.share == best.share && other.share > 0)
        return best.ends_in_comma || (best.has_loose_comma && other.width > best.width);
    return other.share > best.share;
}

/* The delimiter is the one that gives the most records the same number of cells. Earlier
   candidates win ties, since commas may be decimal marks and spaces may be part of words. */
static mfgmix_status detect_delimiter(const char *path, const source_options *options,
                                      dialect *form) {
    char declared = 0;
    mfgmix_status status = read_sep_line(path, options->encoding, &declared);
    form->skip = options->skip_given ? options->skip_rows : declared != 0;
    form->delimiter = options->delimiter ? options->delimiter : declared;
    if (status || form->delimiter)
        return status;

    trial best = {.mark = options->single_column ? '\t' : ','};
    for (const char *mark = options->single_column ? "\t;," : "\t;,| "; *mark; mark++) {
        excerpt sample;
        status = excerpt_read(path, options->encoding, *mark, form->skip, RECORDS_TRIED, &sample);
        trial t = judge(&sample, *mark);
        excerpt_free(&sample);
        if (status == MFGMIX_FAILURE)
            return status;
        /* Quotes that only parse under another delimiter count against this one. */
        t.share *= status ? 0.75 : 1;
        bool is_decimal = *mark == ',' && options->single_column &&
                          (!t.splits_first || (options->decimal == ',' && t.all_numbers));
        if (!is_decimal && beats(t, best))
            best = t;
    }
    form->delimiter = best.mark;
    return MFGMIX_OK;
}

static void find_columns(const excerpt *sample, size_t start, const source_options *options,
                         dialect *form) {
    /* Only rows of the usual length count, so that a ragged one is found out later. */
    size_t first_row = start + form->header_rows, usual = sample->width, used = 0;
    for (size_t i = first_row; i < sample->count; i++)
        if (sample->records[i].count == usual)
            used = max_size(used, used_cells(sample->records[i].cells, usual));
    const excerpt_record *top = &sample->records[start];
    size_t named = 0;
    for (const excerpt_record *names = top; names < sample->records + first_row; names++)
        named = max_size(named, used_cells(names->cells, names->count));
    form->width = form->header_rows ? named : used;

    /* An index may repeat some numbers, where tables were joined, but a feature repeats most. */
    size_t n_rows = sample->count - first_row, distinct = distinct_first_cells(sample, first_row);
    if (form->header_rows && named + 1 == used && top->count < usual && options->index_column != NO)
        form->short_header = options->index_column == YES || (n_rows > 1 && distinct == n_rows);
    form->width += form->short_header;
    bool unnamed_first = form->header_rows &&
                         (!top->cells[0].length || !strcmp(top->cells[0].text, "Unnamed: 0")) &&
                         (distinct == 0 || distinct > 12 || 2 * distinct >= n_rows);
    /* Where rows are features, a first column of different words names them. */
    bool names_rows = options->transpose && distinct == n_rows;
    double value = 0;
    for (size_t i = first_row; names_rows && i < sample->count; i++) {
        const excerpt_record *record = &sample->records[i];
        const char *name = record->cells[0].text;
        names_rows = read_number(name, 0, &value) == NOT_A_NUMBER && !is_usual_missing_word(name);
        for (size_t j = 1; names_rows && i < first_row + 20 && j < record->count; j++)
            names_rows = strcmp(name, record->cells[j].text) != 0;
    }
    form->index_column = options->index_column == GUESS
                             ? form->short_header || unnamed_first || names_rows
                             : options->index_column == YES;
}

/* What the numbers of a file show of one of the two marks. */
typedef struct {
    bool is_decimal;   /* as the comma in 1,5 */
    bool ends_groups;  /* as in 1.234,5 */
    bool is_ambiguous; /* as in 1,234 */
    bool repeats;      /* as in 1,234,567 */
} mark_uses;

static void note_marks(const char *word, mark_uses *points, mark_uses *commas) {
    const char *point = strrchr(word, '.'), *comma = strrchr(word, ',');
    double value = 0;
    number_reading reading =
        point || comma ? read_number(word, DECIMAL_IN_DOUBT, &value) : NOT_A_NUMBER;
    mark_uses *last = !comma || (point && point > comma) ? points : commas;
    last->is_decimal |= reading == A_NUMBER;
    last->ends_groups |= reading == A_NUMBER && point && comma;
    last->is_ambiguous |= reading == AMBIGUOUS_NUMBER;
    last->repeats |= reading == AMBIGUOUS_NUMBER && strpbrk(word, ".,") != (point ? point : comma);
}

/* Semicolons exist to leave the comma free, so there 1,000 has decimals, and 1.000 may have none.
   Between other separators, 1,5 may be a list of choices. */
static char decimal_mark(mark_uses points, mark_uses commas, char delimiter) {
    bool semicolons = delimiter == ';';
    if (points.is_decimal)
        return points.ends_groups && !commas.is_decimal ? '.' : '\0';
    if (commas.ends_groups || (semicolons && commas.is_decimal))
        return ',';
    bool has_commas = commas.is_decimal || commas.is_ambiguous;
    if (points.is_ambiguous)
        return semicolons || has_commas || points.repeats ? DECIMAL_IN_DOUBT : '\0';
    return delimiter != ',' && (semicolons ? has_commas : commas.is_decimal) ? ',' : '\0';
}

/* A row of nothing but separators is a respondent without answers if the file writes its other
   missing cells as empty too, and a spacer otherwise. */
static void inspect_cells(const excerpt *sample, size_t first_row, const source_options *options,
                          dialect *form) {
    bool any_empty = false;
    mark_uses points = {0}, commas = {0};
    for (size_t i = first_row; i < sample->count; i++)
        for (size_t j = form->index_column; j < min_size(sample->records[i].count, form->width);
             j++) {
            const cell *c = &sample->records[i].cells[j];
            any_empty |= c->length == 0;
            if (c->length > 1)
                note_marks(c->text, &points, &commas);
        }
    form->keep_empty_rows =
        options->keep_empty_rows == GUESS ? any_empty : options->keep_empty_rows == YES;
    form->keep_last_empty_rows = options->keep_last_empty_rows;
    form->decimal =
        options->decimal ? options->decimal : decimal_mark(points, commas, form->delimiter);
}

static void report(const char *path, const excerpt *sample, table_top top, const dialect *form) {
    size_t titles = top.index;
    text found = {0};
    text_print(&found, "%s: ", path);
    if (sample->encoding)
        text_print(&found, "%s text, ", sample->encoding);
    text_print(&found, "%zu column%s separated by %s, ", form->width, plural(form->width),
               delimiter_name(form->delimiter));
    text_print(&found, form->header_rows ? "header on line %zu" : "no header, data from line %zu",
               form->skip + 1);
    if (form->header_rows > 1)
        text_print(&found, ", in %zu rows%s%s", form->header_rows, top.exporter ? " as from " : "",
                   top.exporter ? top.exporter : "");
    if (titles)
        text_print(&found, ", %zu title line%s skipped", titles, plural(titles));
    if (form->index_column)
        text_print(&found, ", the first column left out as an index");
    if (form->decimal == ',')
        text_print(&found, ", decimal commas");
    notice(NOTICE_NOTE, "%s", text_string(&found));
    text_free(&found);
}

static mfgmix_status examine(const char *path, const excerpt *sample, const source_options *options,
                             dialect *form) {
    table_top top = find_table_top(sample, options);
    size_t start = form->top = top.index;
    form->header_rows = top.header ? top.header_rows : 0;
    if (form->header_rows > sample->count - start)
        return bad_input("%s: there are fewer rows than --header-rows %zu", path,
                         form->header_rows);
    form->skip = sample->records[start].line - 1;
    find_columns(sample, start, options, form);
    if (form->width <= form->index_column)
        return bad_input("%s: line %zu has no columns of data; check --delimiter and "
                         "--index-column",
                         path, form->skip + 1);
    /* Such text has no separators, or is one long line. */
    const cell *first = sample->records[0].cells;
    if (first->length && strchr("<[{", *first->text) && (form->width == 1 || sample->count == 1) &&
        !options->delimiter && !options->single_column)
        return bad_input("%s: looks like JSON, XML or HTML, which mfgmix does not read; export the "
                         "table as CSV, or give --delimiter if it is one",
                         path);
    inspect_cells(sample, start + form->header_rows, options, form);
    report(path, sample, top, form);
    if (top.doubtful)
        notice(NOTICE_WARNING,
               "%s: line %zu was taken as %s%s, which is not certain; settle it with --header, "
               "--header-rows and --skip-rows",
               path, form->skip + 1,
               form->header_rows > 1 ? "the first row of the header"
               : form->header_rows   ? "the header"
                                     : "the first row of data",
               start ? ", and the lines above it as titles" : "");
    if (top.more_names)
        notice(NOTICE_WARNING,
               "%s: line %zu was taken as data, but its words recur nowhere; if it belongs to the "
               "header, give --header-rows %zu",
               path, sample->records[start + form->header_rows].line, form->header_rows + 1);
    return MFGMIX_OK;
}

/* Lines of digits, all of one length, as Mplus and Fortran read them. One column of such codes
   would leave nothing to fit. */
static bool is_fixed_width(const excerpt *sample) {
    size_t length = sample->count > 1 ? sample->records[0].cells[0].length : 0;
    for (size_t i = 0; i < sample->count; i++) {
        const excerpt_record *record = &sample->records[i];
        if (record->count != 1 || record->cells[0].length != length ||
            strspn(record->cells[0].text, "0123456789*") != length)
            return false;
    }
    return length > 2;
}

mfgmix_status detect_dialect(const char *path, const source_options *options, dialect *form) {
    *form = (dialect){.encoding = options->encoding};
    excerpt *sample = &form->sample;
    mfgmix_status status = detect_delimiter(path, options, form);
    if (!status)
        status = excerpt_read(path, options->encoding, form->delimiter, form->skip, RECORDS_SAMPLED,
                              sample);
    if (!status && !options->delimiter && !options->single_column && options->header != YES &&
        is_fixed_width(sample)) {
        notice(NOTICE_WARNING,
               "%s: looks like fixed-width text, and each character was taken as a column; give "
               "--delimiter none if that is right, and otherwise separate the columns",
               path);
        form->delimiter = NO_DELIMITER;
        excerpt_free(sample);
        status = excerpt_read(path, options->encoding, NO_DELIMITER, form->skip, RECORDS_SAMPLED,
                              sample);
    }
    if (!status && sample->count == 0)
        return bad_input("%s: the file has no rows", path);
    source_options told = *options;
    if (form->delimiter == NO_DELIMITER && told.header == GUESS)
        told.header = NO;
    return status ? status : examine(path, sample, &told, form);
}
