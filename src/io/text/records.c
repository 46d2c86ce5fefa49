#include "io/text/records.h"

#include <string.h>

#include "base/bounds.h"
#include "io/text/lines.h"

/* Room for an index, labels, weights and a trailing separator beside the features. */
enum { MAX_CELLS = MAX_FEATURES + 4, LONGEST_JOINED = 1 << 24 };

mfgmix_status records_open(const char *path, const char *encoding, char delimiter,
                           record_reader *reader) {
    *reader =
        (record_reader){.delimiter = delimiter, .by_spaces = delimiter == ' ', .next_line = 1};
    if (csv_init(&reader->parser, CSV_STRICT | CSV_STRICT_FINI | CSV_REPALL_NL | CSV_EMPTY_IS_NULL))
        return failure("the CSV parser could not start");
    reader->parsing = true;
    csv_set_delim(&reader->parser, (unsigned char)delimiter);
    csv_set_blk_size(&reader->parser, 4096);
    return decoder_open(path, encoding, &reader->in);
}

void records_close(record_reader *reader) {
    if (reader->parsing)
        csv_free(&reader->parser);
    decoder_close(&reader->in);
    text_free(&reader->joined);
    text_free(&reader->mended);
    free(reader->codes);
    free(reader->cells);
    free(reader->bytes);
    *reader = (record_reader){0};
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
    else if (reader->count == MAX_CELLS)
        reader->status = bad_input("%s: line %zu has more columns than the limit of %d features",
                                   reader->in.in.path, reader->line, MAX_FEATURES);
    reader->cells = reserve(reader->cells, &reader->cell_capacity, reader->count + 1, sizeof(cell),
                            &reader->status);
    reader->bytes = reserve(reader->bytes, &reader->byte_capacity, reader->used + length + 1, 1,
                            &reader->status);
    return !reader->status;
}

static void on_cell(void *content, size_t length, void *context) {
    record_reader *reader = context;
    /* NumPy's savetxt puts a # before the header. */
    bool is_hash =
        content && length == 1 && *(char *)content == '#' && !reader->count && reader->line == 1;
    if (reader->by_spaces && (!content || is_hash))
        return;
    bool roomy = reader->count < min_size(reader->cell_capacity, MAX_CELLS) &&
                 reader->used + length < reader->byte_capacity && length <= MAX_CELL_BYTES;
    if (!roomy && !make_room(reader, length))
        return;
    const char *from = content ? content : "";
    for (; length > 0 && from[0] == ' '; length--)
        from++;
    while (length > 0 && from[length - 1] == ' ')
        length--;
    char *to = reader->bytes + reader->used;
    for (size_t i = 0; i < length; i++)
        to[i] = from[i];
    to[length] = '\0';
    reader->used += length + 1;
    reader->cells[reader->count++].length = length;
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
        size_t done = csv_parse(parser, bytes, length, on_cell, on_record, reader);
        if (done < length && csv_error(parser) != CSV_EPARSE) {
            reader->status = failure("%s: out of memory in a cell", reader->in.in.path);
        } else if (done < length && parser->quoted) {
            reader->status = bad_input("%s: line %zu: cell %zu has text after its closing quote; "
                                       "close each quote, double any quote inside a cell, or pass "
                                       "over a title with --skip-rows",
                                       reader->in.in.path, reader->line, reader->count + 1);
        } else if (done < length) {
            unsigned char options = (unsigned char)csv_get_opts(parser);
            (void)csv_set_opts(parser, options & (unsigned char)~CSV_STRICT);
            done += csv_parse(parser, bytes + done, 1, on_cell, on_record, reader);
            (void)csv_set_opts(parser, options);
        }
        bytes += done;
        length -= done;
    }
    if (!reader->status && parser->entry_pos > MAX_CELL_BYTES + 1 + parser->spaces)
        reader->status = cell_too_long(reader);
}

/* Where spaces separate cells, a tab outside quotes does too. */
static void parse_spaced(record_reader *reader, const char *bytes, size_t length) {
    for (const char *tab; (tab = memchr(bytes, '\t', length));) {
        parse(reader, bytes, (size_t)(tab - bytes));
        parse(reader, " ", 1);
        length -= (size_t)(tab - bytes) + 1;
        bytes = tab + 1;
    }
    parse(reader, bytes, length);
}

/* Takes the rest of the line, or as much of it as is at hand, with its first terminator. The
   length is 0 at the end of the file. */
static mfgmix_status take_line(record_reader *reader, const char **bytes, size_t *length) {
    for (;;) {
        if (reader->piece_length == 0) {
            mfgmix_status status = decoder_read(&reader->in, &reader->piece, &reader->piece_length);
            *length = 0;
            if (status || reader->piece_length == 0)
                return status;
        }
        bool second_half = reader->after_return && reader->piece[0] == '\n';
        reader->after_return = false;
        if (!second_half)
            break;
        reader->piece++;
        reader->piece_length--;
    }
    const char *start = *bytes = reader->piece;
    size_t window = min_size(reader->piece_length, 4096);
    const char *end = memchr(start, '\n', window);
    const char *carriage = memchr(start, '\r', end ? (size_t)(end - start) : window);
    end = carriage ? carriage : end;
    *length = end ? (size_t)(end - start) + 1 : window;
    if (memchr(start, '\0', *length))
        return bad_input(
            "%s: line %zu holds binary data; give a format that --input lists, or name the "
            "text's --encoding",
            reader->in.in.path, reader->next_line);
    reader->after_return = carriage != NULL;
    reader->next_line += end != NULL;
    reader->piece += *length;
    reader->piece_length -= *length;
    return MFGMIX_OK;
}

mfgmix_status records_skip_lines(record_reader *reader, size_t count) {
    mfgmix_status status = MFGMIX_OK;
    const char *bytes = NULL;
    for (size_t length = 1; !status && length > 0 && reader->next_line <= count;)
        status = take_line(reader, &bytes, &length);
    return status;
}

static bool ends_line(const char *bytes, size_t length) {
    return length > 0 && (bytes[length - 1] == '\n' || bytes[length - 1] == '\r');
}

/* Makes the next line pending, all of it unless it is vast. Its length is 0 at the end. */
static mfgmix_status peek_line(record_reader *reader) {
    if (reader->pending)
        return MFGMIX_OK;
    const char *bytes = "";
    size_t length = 0;
    reader->pending_number = reader->next_line;
    mfgmix_status status = take_line(reader, &bytes, &length);
    if (!status && length > 0 && !ends_line(bytes, length)) {
        text *joined = &reader->joined;
        joined->length = 0;
        text_append(joined, bytes, length);
        while (!status && !joined->status && length > 0 && joined->length < LONGEST_JOINED &&
               !ends_line(joined->bytes, joined->length)) {
            status = take_line(reader, &bytes, &length);
            text_append(joined, status || length ? bytes : "\n", status ? 0 : max_size(length, 1));
        }
        status = status ? status : joined->status;
        bytes = joined->bytes;
        length = joined->length;
    }
    reader->pending = status ? NULL : bytes;
    reader->pending_length = length;
    return status;
}

/* Takes a whole line as a record without the parser, which is several times as fast. False if it
   needs the parser, whose messages then apply. */
static bool split_record(record_reader *reader, const char *line, size_t length) {
    size_t most = min_size(length + 1, MAX_CELLS);
    bool by_character = reader->delimiter == NO_DELIMITER;
    if (reader->by_spaces && reader->line == 1)
        return false;
    if (reader->cell_capacity < most || reader->byte_capacity < 2 * length + 1) {
        reader->cells =
            reserve(reader->cells, &reader->cell_capacity, most, sizeof(cell), &reader->status);
        reader->bytes =
            reserve(reader->bytes, &reader->byte_capacity, 2 * length + 1, 1, &reader->status);
    }
    size_t count = reader->status ? NOT_PLAIN
                                  : split_line(line, length, reader->delimiter, reader->bytes,
                                               reader->cells, most);
    if (count == NOT_PLAIN && by_character && !reader->status)
        reader->status = bad_input("%s: line %zu is too long, or not ASCII, for --delimiter none",
                                   reader->in.in.path, reader->line);
    if (count == NOT_PLAIN)
        return reader->status != MFGMIX_OK;
    reader->count = count;
    reader->used = by_character ? 2 * length : length + 1;
    reader->complete = true;
    return true;
}

static void parse_line(record_reader *reader, const char *line, size_t length, bool is_first) {
    if (is_first && ends_line(line, length) &&
        mend_escapes(line, length - 1, reader->delimiter, &reader->mended)) {
        text_append(&reader->mended, "\n", 1);
        reader->status = reader->mended.status;
        line = reader->mended.bytes;
        length = reader->mended.length;
    }
    if (!reader->status)
        (reader->by_spaces ? parse_spaced : parse)(reader, line, length);
}

mfgmix_status records_next(record_reader *reader, bool *found) {
    reader->count = reader->used = 0;
    reader->complete = false;
    reader->line = reader->pending ? reader->pending_number : reader->next_line;
    bool split = false;
    for (bool first = true; !reader->status && !reader->complete && !reader->at_end;
         first = false) {
        reader->status = peek_line(reader);
        if (reader->status)
            break;
        const char *line = reader->pending;
        size_t length = reader->pending_length;
        reader->pending = NULL;
        reader->at_end = length == 0;
        split = first && ends_line(line, length) && split_record(reader, line, length - 1);
        if (!split && !reader->at_end)
            parse_line(reader, line, length, first);
        else if (!split && csv_fini(&reader->parser, on_cell, on_record, reader) != 0)
            reader->status = bad_input("%s: line %zu: a quote is never closed; the file may be "
                                       "truncated",
                                       reader->in.in.path, reader->line);
    }
    const char *at = reader->bytes;
    for (size_t i = 0; !split && i < reader->count; i++) {
        reader->cells[i].text = at;
        at += reader->cells[i].length + 1;
    }
    *found = reader->complete && !reader->status;
    return reader->status;
}

const cell_code *records_next_codes(record_reader *reader, size_t width, size_t skipped) {
    if (!reader->status && !reader->at_end)
        reader->status = peek_line(reader);
    if (reader->status || reader->at_end || !ends_line(reader->pending, reader->pending_length))
        return NULL;
    const char *line = reader->pending;
    size_t length = reader->pending_length - 1;
    for (size_t i = 0; i < skipped; i++) {
        const char *end = memchr(line, reader->delimiter, length);
        if (!end || end == line || memchr(line, '"', (size_t)(end - line)) ||
            end - line > MAX_CELL_BYTES || (reader->by_spaces && memchr(line, '\t', length)))
            return NULL;
        length -= (size_t)(end + 1 - line);
        line = end + 1;
    }
    if (reader->code_capacity <= length)
        reader->codes = reserve(reader->codes, &reader->code_capacity, length + 1,
                                sizeof(cell_code), &reader->status);
    if (reader->status ||
        !line_as_codes(line, length, reader->delimiter, width - skipped, reader->codes))
        return NULL;
    reader->line = reader->pending_number;
    reader->pending = NULL;
    return reader->codes;
}

bool records_skip_plain(record_reader *reader, size_t width) {
    if (reader->by_spaces || reader->delimiter == NO_DELIMITER || reader->pending ||
        reader->piece_length == 0 || (reader->after_return && reader->piece[0] != '\n'))
        return false;
    const char *start = reader->piece + reader->after_return;
    size_t window = min_size(reader->piece_length - reader->after_return, MAX_CELL_BYTES);
    const char *end = memchr(start, '\n', window);
    if (!end || end == start)
        return false;
    const char delimiter = reader->delimiter;
    size_t length = (size_t)(end - start) - (end[-1] == '\r');
    uint32_t separators = 0;
    uint8_t special = 0, content = 0;
    for (size_t i = 0; i < length; i++) {
        char c = start[i];
        separators += c == delimiter;
        special |= (c == '"') | (c == '\r') | (c == '\0');
        content |= (c != delimiter) & (c != ' ') & (c != '\t');
    }
    if (special || !content || separators + 1 != width)
        return false;
    reader->piece_length -= (size_t)(end + 1 - reader->piece);
    reader->piece = end + 1;
    reader->after_return = false;
    reader->next_line++;
    return true;
}

text_place records_place(const record_reader *reader) {
    return (text_place){reader->in.given - reader->piece_length, reader->next_line,
                        reader->after_return};
}

mfgmix_status records_move(record_reader *reader, text_place place) {
    reader->pending = NULL;
    reader->next_line = place.line;
    reader->after_return = place.after_return;
    if (place.offset > reader->in.given)
        return decoder_move(&reader->in, place.offset, &reader->piece, &reader->piece_length);
    size_t left = min_size(reader->in.given - place.offset, reader->piece_length);
    reader->piece += reader->piece_length - left;
    reader->piece_length = left;
    return MFGMIX_OK;
}

size_t used_cells(const cell *cells, size_t count) {
    while (count > 0 && cells[count - 1].length == 0)
        count--;
    return count;
}
