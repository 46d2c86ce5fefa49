/* CSV and its relatives as a source. */
#include <stdio.h>
#include <string.h>

#include "io/source/token.h"
#include "io/text/delimited.h"
#include "io/text/dialect.h"
#include "io/text/footer.h"
#include "io/text/names.h"

typedef struct {
    dialect form;
    record_reader records;
    cell *empty_row;
    size_t row;
    /* Empty rows are given out only once a real row follows them, which is then held back. */
    size_t empty_waiting;
    bool holding;
    size_t empty_kept, empty_skipped;
    bool ended, reported;
    size_t footer_line;    /* where the rows end; SIZE_MAX without a footer */
    size_t skipped_footer; /* the rows after that line */
    size_t doubted_rows;   /* the latest rows in succession that look like a footer */
    footer_doubt doubt;    /* about those */
    bool is_reviewed;
    size_t code_misses; /* the rows in succession that had no codes */
} delimited_reader;

static void release(void *reader) {
    delimited_reader *r = reader;
    records_close(&r->records);
    excerpt_free(&r->form.sample);
    free(r->empty_row);
    free(r);
}

static mfgmix_status rewind_file(source *in) {
    delimited_reader *r = in->reader;
    records_close(&r->records);
    r->row = r->empty_waiting = r->empty_kept = r->empty_skipped = r->doubted_rows = 0;
    r->holding = r->ended = false;
    mfgmix_status status = records_open(in->path, r->form.encoding, r->form.delimiter, &r->records);
    if (!status)
        status = records_skip_lines(&r->records, r->form.skip);
    bool found = true;
    for (size_t left = r->form.header_rows; !status && found && left > 0;) {
        status = records_next(&r->records, &found);
        left -= !status && used_cells(r->records.cells, r->records.count) > 0;
    }
    return status;
}

static void advise_footer(const delimited_reader *r, footer_doubt *doubt) {
    (void)snprintf(doubt->option, sizeof doubt->option, "--skip-footer %zu",
                   r->skipped_footer + max_size(r->doubted_rows, 1));
}

static void report_end(source *in, delimited_reader *r) {
    size_t skipped = r->empty_skipped + r->empty_waiting;
    if (!r->reported && skipped)
        notice(NOTICE_NOTE, "%s: %zu row%s of nothing but separators skipped (see --empty-rows)",
               in->path, skipped, plural(skipped));
    if (!r->reported && r->empty_kept)
        notice(NOTICE_NOTE, "%s: %zu row%s of nothing but separators kept (see --empty-rows)",
               in->path, r->empty_kept, plural(r->empty_kept));
    if (!r->reported && r->doubted_rows) {
        in->footer = r->doubt;
        advise_footer(r, &in->footer);
        if (!r->is_reviewed)
            notice(NOTICE_WARNING, "%s: %s; if so, give %s", in->path, in->footer.finding,
                   in->footer.option);
    }
    r->reported = true;
    r->empty_waiting = 0;
}

static mfgmix_status check_length(const source *in, const delimited_reader *r, size_t used) {
    size_t count = r->records.count, width = r->form.width;
    if (count >= width && used <= width)
        return MFGMIX_OK;
    const decoder *in_text = &r->records.in;
    size_t cells = count < width ? count : used;
    return bad_input("%s: line %zu has %zu cell%s where %s %zu; give every row the same number, "
                     "and quote any cell that holds a separator%s",
                     in->path, r->records.line, cells, plural(cells),
                     r->form.header_rows ? "the header has" : "other rows have", width,
                     in_text->exhausted && in_text->decoded.length - in_text->start < 1000
                         ? "; --skip-footer leaves out notes at the end"
                         : "");
}

static mfgmix_status hold_next_row(source *in, delimited_reader *r) {
    record_reader *records = &r->records;
    for (;;) {
        bool found = false;
        mfgmix_status status = records_next(records, &found);
        if (status)
            return status;
        r->ended = !found || records->line >= r->footer_line;
        if (r->ended)
            return MFGMIX_OK;
        size_t used = used_cells(records->cells, records->count);
        if (used > 0) {
            r->holding = true;
            r->doubt.has_total &= r->doubted_rows > 0;
            bool doubted = records->in.exhausted && !r->reported &&
                           doubt_last_row(records, &r->form, &r->doubt);
            r->doubted_rows = doubted ? r->doubted_rows + 1 : 0;
            return check_length(in, r, used);
        }
        if (records->count >= r->form.width)
            ++*(r->form.keep_empty_rows ? &r->empty_waiting : &r->empty_skipped);
    }
}

static mfgmix_status next(source *in, const cell **row) {
    delimited_reader *r = in->reader;
    *row = NULL;
    mfgmix_status status = r->holding || r->ended ? MFGMIX_OK : hold_next_row(in, r);
    if (status)
        return status;
    if (!r->holding && !(r->empty_waiting && r->form.keep_last_empty_rows)) {
        report_end(in, r);
        return MFGMIX_OK;
    }
    r->row++;
    in->line = r->records.line - r->empty_waiting;
    in->row_name = r->empty_waiting ? "" : r->records.cells[0].text;
    if (r->empty_waiting) {
        r->empty_waiting--;
        r->empty_kept++;
        *row = r->empty_row;
    } else {
        r->holding = false;
        *row = r->records.cells + r->form.index_column;
    }
    return MFGMIX_OK;
}

static bool is_between_rows(const delimited_reader *r) {
    return !r->holding && !r->ended && r->records.in.place.line < r->footer_line;
}

/* A file that keeps failing to have codes is tried only now and then. Near the end, a leading cell
   may show a footer. */
static const cell_code *next_codes(source *in) {
    enum { PATIENCE = 16 };
    delimited_reader *r = in->reader;
    const size_t index = r->form.index_column, n_leading = index + in->n_leading;
    if (!is_between_rows(r) || (r->code_misses++ > PATIENCE && r->code_misses % PATIENCE != 0) ||
        (n_leading && records_near_end(&r->records)))
        return NULL;
    const cell_code *codes =
        records_next_codes(&r->records, r->form.width, n_leading, &in->spellings);
    if (!codes)
        return NULL;
    r->row++;
    r->code_misses = r->doubted_rows = 0;
    in->line = r->records.line;
    in->leading = n_leading ? r->records.cells + index : NULL;
    return codes + index;
}

/* The columns before the features need no codes. Those up to the last that holds more than small
   numbers are left to the parser, and so is the first of a wide file, whose few sampled ids
   may all be small. */
static size_t count_leading(const source *in, const dialect *form) {
    const excerpt_record *last = &form->sample.records[form->sample.count - 1];
    size_t count = min_size(in->first_feature, last->count - form->index_column);
    for (; count > (form->width > 100); count--) {
        const cell *c = &last->cells[form->index_column + count - 1];
        if (c->length > 2 || strspn(c->text, "0123456789") < c->length)
            break;
    }
    return count;
}

/* Passes over a row, which is left unchecked unless it is near the end, where a footer may be. */
static mfgmix_status skip_row(source *in, bool *found) {
    delimited_reader *r = in->reader;
    *found =
        is_between_rows(r) && !records_near_end(&r->records) && records_skip_plain(&r->records);
    r->row += *found;
    if (*found)
        return MFGMIX_OK;
    const cell *row = NULL;
    mfgmix_status status = next(in, &row);
    *found = row != NULL;
    return status;
}

static mfgmix_status seek(source *in, size_t target) {
    delimited_reader *r = in->reader;
    mfgmix_status status = target < r->row || r->ended ? rewind_file(in) : MFGMIX_OK;
    in->n_leading = count_leading(in, &r->form);
    const row_mark *nearest = NULL;
    for (size_t i = 0; i < in->n_marks && in->marks[i].row <= target; i++)
        nearest = &in->marks[i];
    if (!status && nearest && nearest->row > r->row) {
        r->row = nearest->row;
        r->empty_waiting = 0;
        r->holding = r->ended = false;
        status = decoder_move(&r->records.in, nearest->place);
    }
    for (bool found = true; !status && found && r->row < target;)
        status = skip_row(in, &found);
    return status;
}

static mfgmix_status count_and_mark(source *in) {
    enum { CLOSEST_MARKS = 1 << 14, ABOUT_MARKS = 4096 };
    delimited_reader *r = in->reader;
    mfgmix_status status = seek(in, 0);
    size_t gap = max_size(CLOSEST_MARKS, r->records.in.in.file_size / ABOUT_MARKS);
    size_t capacity = 0, next_mark = gap;
    for (bool found = true; !status && found;) {
        text_place place = r->records.in.place;
        if (is_between_rows(r) && place.offset >= next_mark) {
            in->marks = reserve(in->marks, &capacity, in->n_marks + 1, sizeof *in->marks, &status);
            if (status)
                return status;
            in->marks[in->n_marks++] = (row_mark){r->row, place};
            next_mark = place.offset + gap;
        }
        status = skip_row(in, &found);
    }
    in->n_rows = r->row;
    return status;
}

mfgmix_status open_delimited(source *in, const source_options *options) {
    mfgmix_status status = MFGMIX_OK;
    delimited_reader *r = allocate(1, sizeof *r, &status);
    *in = (source){.path = in->path,
                   .format = "delimited text",
                   .kind = VALUES_TEXT,
                   .n_rows = UNKNOWN_ROWS,
                   .may_be_missing = true,
                   .seek = seek,
                   .next = next,
                   .next_codes = next_codes,
                   .count = count_and_mark,
                   .release = release,
                   .reader = r};
    if (!status)
        status = detect_dialect(in->path, options, &r->form);
    if (status)
        return status;
    in->n_columns = r->form.width - r->form.index_column;
    in->decimal = r->form.decimal;
    r->empty_row = allocate(in->n_columns, sizeof(cell), &status);
    for (size_t i = 0; !status && i < in->n_columns; i++)
        r->empty_row[i] = (cell){.text = "", .length = 0};
    r->footer_line = SIZE_MAX;
    r->skipped_footer = options->skip_footer;
    r->is_reviewed = options->is_reviewed;
    advise_footer(r, &in->footer);
    if (!status && options->skip_footer) {
        status = rewind_file(in);
        if (!status)
            status = find_footer(&r->records, options->skip_footer, &r->footer_line);
    }
    if (!status)
        status = rewind_file(in);
    return status ? status : take_names(&r->form, in);
}
