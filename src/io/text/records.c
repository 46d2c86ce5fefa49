#include "io/text/records.h"

#include <string.h>

#include "base/bounds.h"

/* Room for an index, labels, weights and a trailing separator beside the features. */
enum { MAX_CELLS = MAX_FEATURES + 4 };

mfgmix_status records_open(const char *path, const char *encoding, char delimiter,
                           record_reader *reader) {
    *reader = (record_reader){.by_spaces = delimiter == ' ', .next_line = 1};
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
        return bad_input("%s: line %zu holds binary data; give CSV, IDX, .npy or HDF5, or name the "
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

mfgmix_status records_next(record_reader *reader, bool *found) {
    reader->count = reader->used = 0;
    reader->complete = false;
    reader->line = reader->next_line;
    while (!reader->status && !reader->complete && !reader->at_end) {
        const char *bytes = NULL;
        size_t length = 0;
        reader->status = take_line(reader, &bytes, &length);
        reader->at_end = length == 0;
        if (reader->status)
            break;
        if (!reader->at_end)
            (reader->by_spaces ? parse_spaced : parse)(reader, bytes, length);
        else if (csv_fini(&reader->parser, on_cell, on_record, reader) != 0)
            reader->status = bad_input("%s: line %zu: a quote is never closed; the file may be "
                                       "truncated",
                                       reader->in.in.path, reader->line);
    }
    const char *at = reader->bytes;
    for (size_t i = 0; i < reader->count; i++) {
        reader->cells[i].text = at;
        at += reader->cells[i].length + 1;
    }
    *found = reader->complete && !reader->status;
    return reader->status;
}

bool records_skip_plain(record_reader *reader, size_t width) {
    if (reader->by_spaces || reader->piece_length == 0 ||
        (reader->after_return && reader->piece[0] != '\n'))
        return false;
    const char *start = reader->piece + reader->after_return;
    size_t window = min_size(reader->piece_length - reader->after_return, MAX_CELL_BYTES);
    const char *end = memchr(start, '\n', window);
    if (!end || end == start)
        return false;
    const char delimiter = (char)csv_get_delim(&reader->parser);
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
