#include "io/text/records.h"

#include <string.h>

#include "base/bounds.h"
#include "io/text/digits.h"

enum { PARSER_OPTIONS = CSV_STRICT | CSV_STRICT_FINI | CSV_REPALL_NL | CSV_EMPTY_IS_NULL };

static void start_parser(struct csv_parser *parser, char delimiter) {
    (void)csv_init(parser, PARSER_OPTIONS);
    csv_set_delim(parser, (unsigned char)delimiter);
    csv_set_blk_size(parser, 4096);
}

mfgmix_status records_open(const char *path, const char *encoding, char delimiter,
                           record_reader *reader) {
    *reader = (record_reader){.delimiter = delimiter};
    start_parser(&reader->parser, delimiter);
    return decoder_open(path, encoding, &reader->in);
}

void records_close(record_reader *reader) {
    csv_free(&reader->parser);
    decoder_close(&reader->in);
    text_free(&reader->mended);
    free(reader->codes);
    free(reader->cells);
    free(reader->bytes);
    *reader = (record_reader){0};
}

mfgmix_status records_skip_lines(record_reader *reader, size_t count) {
    decoder *in = &reader->in;
    mfgmix_status status = MFGMIX_OK;
    while (in->place.line <= count && !(status = decoder_peek(in)) && in->line)
        decoder_advance(in);
    return status;
}

static mfgmix_status cell_too_long(const record_reader *reader) {
    return bad_input("%s: line %zu: cell %zu is longer than the limit of %d bytes (64 KiB); look "
                     "for a quote that is never closed, or give --delimiter",
                     reader->in.in.path, reader->line, reader->count + 1, MAX_CELL_BYTES);
}

static bool make_room(record_reader *reader, size_t length) {
    if (reader->status)
        return false;
    if (length > MAX_CELL_BYTES)
        reader->status = cell_too_long(reader);
    else if (reader->count == MAX_COLUMNS)
        reader->status = bad_input("%s: line %zu has more columns than the limit of %d",
                                   reader->in.in.path, reader->line, MAX_COLUMNS);
    reader->cells = reserve(reader->cells, &reader->cell_capacity, reader->count + 1, sizeof(cell),
                            &reader->status);
    reader->bytes = reserve(reader->bytes, &reader->byte_capacity, reader->used + length + 1, 1,
                            &reader->status);
    return !reader->status;
}

static inline void add_cell(record_reader *reader, const char *from, size_t length) {
    bool roomy = reader->count < min_size(reader->cell_capacity, MAX_COLUMNS) &&
                 reader->used + length < reader->byte_capacity && length <= MAX_CELL_BYTES;
    if (!roomy && !make_room(reader, length))
        return;
    for (; length > 0 && from[0] == ' '; length--)
        from++;
    while (length > 0 && from[length - 1] == ' ')
        length--;
    char *to = reader->bytes + reader->used;
    reader->used += length + 1;
    reader->cells[reader->count++].length = length;
    to[length] = '\0';
    memcpy(to, from, length);
}

static void on_cell(void *content, size_t length, void *context) {
    record_reader *reader = context;
    /* Spaces may come in runs, and NumPy's savetxt puts a # before the header. */
    if (reader->delimiter == ' ' && (!content || (reader->line == 1 && !reader->count &&
                                                  length == 1 && *(char *)content == '#')))
        return;
    add_cell(reader, content ? content : "", length);
}

static void on_record(int terminator, void *context) {
    (void)terminator;
    ((record_reader *)context)->complete = true;
}

/* The parser is strict, so that a stray quote cannot swallow rows. The exception is a quote inside
   an unquoted cell, as in 5" disk, which can only mean itself. */
static void parse(record_reader *reader, const char *bytes, size_t length) {
    struct csv_parser *parser = &reader->parser;
    while (length > 0 && !reader->status) {
        size_t part = min_size(length, MAX_CELL_BYTES);
        size_t done = csv_parse(parser, bytes, part, on_cell, on_record, reader);
        if (done < part && csv_error(parser) != CSV_EPARSE) {
            reader->status = failure("%s: out of memory in a cell", reader->in.in.path);
        } else if (done < part && parser->quoted) {
            reader->status = bad_input("%s: line %zu: cell %zu has text after its closing quote; "
                                       "close each quote, double any quote inside a cell, or pass "
                                       "over a title with --skip-rows",
                                       reader->in.in.path, reader->line, reader->count + 1);
        } else if (done < part) {
            (void)csv_set_opts(parser, PARSER_OPTIONS & ~CSV_STRICT);
            done += csv_parse(parser, bytes + done, 1, on_cell, on_record, reader);
            (void)csv_set_opts(parser, PARSER_OPTIONS);
        }
        if (!reader->status && parser->entry_pos > MAX_CELL_BYTES + 1 + parser->spaces)
            reader->status = cell_too_long(reader);
        bytes += done;
        length -= done;
    }
}

static bool is_whole_record(const char *line, char delimiter) {
    struct csv_parser trial;
    start_parser(&trial, delimiter);
    bool whole = csv_parse(&trial, line, strlen(line), NULL, NULL, NULL) == strlen(line) &&
                 csv_fini(&trial, NULL, NULL, NULL) == 0;
    csv_free(&trial);
    return whole;
}

/* R's write.table writes a quote inside a cell as \". Where only that makes sense of a line, this
   gives the line with those quotes doubled. */
static const char *mend_escapes(record_reader *reader, const char *line) {
    if (!strchr(line, '\\') || is_whole_record(line, reader->delimiter))
        return line;
    text *mended = &reader->mended;
    mended->length = 0;
    text_append(mended, line, strlen(line));
    if ((reader->status = mended->status))
        return line;
    for (char *at = mended->bytes; (at = strstr(at, "\\\""));)
        *at = '"';
    return is_whole_record(mended->bytes, reader->delimiter) ? mended->bytes : line;
}

static void parse_line(record_reader *reader, const char *line, size_t length) {
    /* Where spaces separate cells, a tab outside quotes does too. */
    for (const char *tab; reader->delimiter == ' ' && (tab = memchr(line, '\t', length));) {
        parse(reader, line, (size_t)(tab - line));
        parse(reader, reader->parser.quoted && (tab == line || tab[-1] != '"') ? "\t" : " ", 1);
        length -= (size_t)(tab - line) + 1;
        line = tab + 1;
    }
    parse(reader, line, length);
    parse(reader, "\n", 1);
}

static void take_characters(record_reader *reader, const char *line) {
    for (; *line && !reader->status; line++) {
        add_cell(reader, line, 1);
        if ((unsigned char)*line >= 0x80)
            reader->status = bad_input("%s: line %zu is not ASCII, as --delimiter none needs",
                                       reader->in.in.path, reader->line);
    }
    reader->complete = true;
}

/* Once the record's bytes have stopped moving. */
static void point_to_text(record_reader *reader) {
    const char *at = reader->bytes;
    for (size_t i = 0; i < reader->count; i++) {
        reader->cells[i].text = at;
        at += reader->cells[i].length + 1;
    }
}

mfgmix_status records_next(record_reader *reader, bool *found) {
    decoder *in = &reader->in;
    reader->count = reader->used = 0;
    reader->complete = false;
    reader->line = in->place.line;
    while (!reader->status && !reader->complete && !(reader->status = decoder_peek(in)) &&
           in->line) {
        if (reader->delimiter == NO_DELIMITER)
            take_characters(reader, in->line);
        else
            parse_line(reader,
                       in->place.line == reader->line ? mend_escapes(reader, in->line) : in->line,
                       in->length);
        decoder_advance(in);
    }
    if (!reader->status && !reader->complete && in->place.line > reader->line)
        reader->status = bad_input("%s: line %zu: a quote is never closed; the file may be "
                                   "truncated",
                                   in->in.path, reader->line);
    point_to_text(reader);
    *found = reader->complete && !reader->status;
    return reader->status;
}

/* NULL at the end, and after a failure, which records_next() then reports. */
static const char *next_line(record_reader *reader) {
    if (!reader->status)
        reader->status = decoder_peek(&reader->in);
    return reader->status ? NULL : reader->in.line;
}

/* Parses the first `count` cells of a line, and gives the rest of it. NULL if it has too few, or
   has something that only records_next() deals with. */
static const char *parse_leading(record_reader *reader, const char *line, size_t count) {
    const char *end = line;
    while (reader->count < count && !reader->status) {
        for (size_t wanted = count - reader->count; wanted > 0; end++) {
            if (!*end || *end == '\\' || (*end == '\t' && reader->delimiter == ' '))
                return NULL;
            wanted -= *end == reader->delimiter;
        }
        parse(reader, line, (size_t)(end - line));
        line = end;
    }
    point_to_text(reader);
    return reader->status ? NULL : end;
}

const cell_code *records_next_codes(record_reader *reader, size_t width, size_t n_leading,
                                    code_spellings *spellings) {
    decoder *in = &reader->in;
    const char *rest = reader->delimiter == NO_DELIMITER ? NULL : next_line(reader);
    reader->count = reader->used = 0;
    reader->line = in->place.line;
    if (rest && n_leading) {
        rest = parse_leading(reader, rest, n_leading);
        /* The parser forgets the rest of the line, even inside a quote. */
        (void)csv_set_opts(&reader->parser, 0);
        (void)csv_fini(&reader->parser, NULL, NULL, NULL);
        (void)csv_set_opts(&reader->parser, PARSER_OPTIONS);
    }
    if (!rest)
        return NULL;
    size_t length = in->length - (size_t)(rest - in->line), room = n_leading + length + 1;
    if (reader->code_capacity < room)
        reader->codes = reserve(reader->codes, &reader->code_capacity, room, sizeof(cell_code),
                                &reader->status);
    if (reader->status || !line_as_codes(rest, length, reader->delimiter, width - n_leading,
                                         spellings, reader->codes + n_leading))
        return NULL;
    decoder_advance(in);
    return reader->codes;
}

bool records_near_end(record_reader *reader) {
    return !next_line(reader) || reader->in.exhausted;
}

bool records_skip_plain(record_reader *reader) {
    const char *line = next_line(reader), blanks[] = {reader->delimiter, ' ', '\t', '\0'};
    if (!line || strchr(line, '"') || !line[strspn(line, blanks)])
        return false;
    decoder_advance(&reader->in);
    return true;
}

size_t used_cells(const cell *cells, size_t count) {
    while (count > 0 && cells[count - 1].length == 0)
        count--;
    return count;
}
