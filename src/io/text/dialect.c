#include "io/text/dialect.h"

#include <string.h>

#include "io/source/token.h"

enum { RECORDS_SAMPLED = 1000 };

static void find_columns(const excerpt *sample, size_t start, const source_options *options,
                         dialect *form) {
    /* Only rows of the usual length count, so that a ragged one is found out later. */
    size_t first_row = start + form->header, usual = sample->width, used = 0;
    for (size_t i = first_row; i < sample->count; i++)
        if (sample->records[i].count == usual)
            used = max_size(used, used_cells(sample->records[i].cells, usual));
    const excerpt_record *top = &sample->records[start];
    size_t named = used_cells(top->cells, top->count);
    form->width = form->header ? named : used;

    /* An index may repeat some numbers, where tables were joined, but a feature repeats most. */
    size_t n_rows = sample->count - first_row, distinct = distinct_first_cells(sample, first_row);
    if (form->header && named + 1 == used && top->count < usual && options->index_column != NO)
        form->short_header = options->index_column == YES || (n_rows > 1 && distinct == n_rows);
    form->width += form->short_header;
    bool unnamed_first = form->header &&
                         (!top->cells[0].length || !strcmp(top->cells[0].text, "Unnamed: 0")) &&
                         (distinct == 0 || distinct > 12 || 2 * distinct >= n_rows);
    form->index_column = options->index_column == GUESS ? form->short_header || unnamed_first
                                                        : options->index_column == YES;
}

/* A row of nothing but separators is a respondent without answers if the file writes its other
   missing cells as empty too, and a spacer otherwise. Unambiguous numbers show the decimal mark. */
static void inspect_cells(const excerpt *sample, size_t first_row, const source_options *options,
                          dialect *form) {
    size_t empty = 0, points = 0, commas = 0;
    for (size_t i = first_row; i < sample->count; i++)
        for (size_t j = form->index_column; j < min_size(sample->records[i].count, form->width);
             j++) {
            const cell *c = &sample->records[i].cells[j];
            const char *mark = strpbrk(c->text, ".,");
            double value = 0;
            empty += c->length == 0;
            /* Semicolons exist to leave the comma free, so there 1,000 is evidence too. */
            bool plain_comma = mark && *mark == ',' && form->delimiter != ';';
            if (mark && read_number(c->text, plain_comma ? 0 : ',', &value) == A_NUMBER) {
                commas += *mark == ',';
                points += *mark == '.';
            }
        }
    form->keep_empty_rows =
        options->keep_empty_rows == GUESS ? empty > 0 : options->keep_empty_rows == YES;
    form->decimal = options->decimal;
    if (!form->decimal && commas && !points && form->delimiter != ',')
        form->decimal = ',';
}

static void report(const char *path, const excerpt *sample, size_t titles, const dialect *form) {
    text found = {0};
    text_print(&found, "%s: ", path);
    if (sample->encoding)
        text_print(&found, "%s text, ", sample->encoding);
    text_print(&found, "%zu column%s separated by %s, ", form->width, plural(form->width),
               delimiter_name(form->delimiter));
    text_print(&found, form->header ? "header on line %zu" : "no header, data from line %zu",
               form->skip + 1);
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
    size_t start = top.index;
    form->header = top.header;
    form->skip = sample->records[start].line - 1;
    find_columns(sample, start, options, form);
    if (form->width <= form->index_column)
        return bad_input("%s: line %zu has no columns of data; check --delimiter and "
                         "--index-column",
                         path, form->skip + 1);
    inspect_cells(sample, start + form->header, options, form);
    report(path, sample, start, form);
    if (top.doubtful)
        notice(NOTICE_WARNING,
               "%s: line %zu was taken as %s%s, which is not certain; settle it with --header and "
               "--skip-rows",
               path, form->skip + 1, form->header ? "the header" : "the first row of data",
               start ? ", and the lines above it as titles" : "");
    return MFGMIX_OK;
}

mfgmix_status detect_dialect(const char *path, const source_options *options, dialect *form) {
    *form = (dialect){.encoding = options->encoding};
    mfgmix_status status = detect_delimiter(path, options, form);
    if (status)
        return status;
    excerpt sample;
    status = excerpt_read(path, options->encoding, form->delimiter, form->skip, RECORDS_SAMPLED,
                          &sample);
    if (!status && sample.count == 0)
        status = bad_input("%s: the file has no rows", path);
    if (!status)
        status = examine(path, &sample, options, form);
    excerpt_free(&sample);
    return status;
}
