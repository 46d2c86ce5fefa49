#include "io/text/decoder.h"

#include <errno.h>
#include <string.h>

#include "io/source/words.h"

enum { PIECE = 1 << 16, LOOK_AHEAD = 1 << 12, LONGEST_LINE = 1 << 30 };

static const char UTF8_MARK[] = "\xef\xbb\xbf";

static bool starts_with(const text *bytes, const char *mark, size_t length) {
    return bytes->length >= length && !memcmp(bytes->bytes, mark, length);
}

static const char *declared_encoding(const text *head, const char *named) {
    return starts_with(head, UTF8_MARK, 3)        ? NULL
           : starts_with(head, "\xff\xfe\0\0", 4) ? "UTF-32LE"
           : starts_with(head, "\0\0\xfe\xff", 4) ? "UTF-32BE"
           : starts_with(head, "\xff\xfe", 2)     ? "UTF-16LE"
           : starts_with(head, "\xfe\xff", 2)     ? "UTF-16BE"
                                                  : named;
}

static void drop_front(text *bytes, size_t count) {
    bytes->length -= count;
    if (count)
        memmove(bytes->bytes, bytes->bytes + count, bytes->length + 1);
}

static mfgmix_status read_piece(decoder *d, text *to) {
    size_t got = 0;
    to->bytes = reserve(to->bytes, &to->capacity, to->length + PIECE + 1, 1, &to->status);
    if (to->status)
        return to->status;
    mfgmix_status status = stream_read(&d->in, to->bytes + to->length, PIECE, &got);
    to->length += got;
    to->bytes[to->length] = '\0';
    d->exhausted = got < PIECE;
    return status;
}

/* Where the bytes are not in the encoding, the text ends in a byte that is not UTF-8. The line that
   holds it is then refused when its turn comes. */
static mfgmix_status convert(decoder *d) {
    char *from = d->raw.bytes, piece[PIECE];
    size_t left = d->raw.length;
    int error = E2BIG;
    while (error == E2BIG) {
        char *to = piece;
        size_t room = sizeof piece;
        error = iconv(d->converter, &from, &left, &to, &room) == (size_t)-1 ? errno : 0;
        /* Some encodings hold a letter back until they know that no accent follows. */
        if (!error && d->exhausted && iconv(d->converter, NULL, NULL, &to, &room) == (size_t)-1)
            error = errno;
        text_append(&d->decoded, piece, sizeof piece - room);
    }
    drop_front(&d->raw, d->raw.length - left);
    d->exhausted |= error == EILSEQ;
    text_append(&d->decoded, "\xff", error && d->exhausted);
    return d->decoded.status;
}

/* Forgets what lies before the line, and decodes more. */
static mfgmix_status refill(decoder *d) {
    drop_front(&d->decoded, d->start);
    d->start = 0;
    mfgmix_status status = read_piece(d, d->encoding ? &d->raw : &d->decoded);
    return status || !d->encoding ? status : convert(d);
}

mfgmix_status decoder_open(const char *path, const char *encoding, decoder *d) {
    *d = (decoder){.place.line = 1};
    mfgmix_status status = stream_open(path, &d->in);
    if (!status)
        status = read_piece(d, &d->raw);
    if (status)
        return status;
    encoding = declared_encoding(&d->raw, encoding);
    if (encoding) {
        d->converter = iconv_open("UTF-8", encoding);
        if ((intptr_t)d->converter == -1)
            return bad_input("--encoding: '%s' is not known; `iconv --list` shows the names",
                             encoding);
        d->encoding = encoding;
        status = convert(d);
    } else {
        d->decoded = d->raw;
        d->raw = (text){0};
    }
    while (!status && !strncmp(d->decoded.bytes + d->start, UTF8_MARK, 3))
        d->place.offset = d->start += 3;
    return status;
}

void decoder_close(decoder *d) {
    if (d->encoding)
        (void)iconv_close(d->converter);
    stream_close(&d->in);
    text_free(&d->raw);
    text_free(&d->decoded);
    *d = (decoder){0};
}

static mfgmix_status refuse_line(const decoder *d, bool is_binary) {
    static const char formats[] =
        "mfgmix does not read this format, or the file is damaged. Unpack an archive, and make a "
        "CSV of a workbook (.xlsx, .xls) with Save As, of Parquet with pandas.read_parquet() and "
        "to_csv(), and of R's files with readRDS() or load() and write.csv(). UTF-16 text without "
        "a byte-order mark needs --encoding UTF-16LE or UTF-16BE";
    const char *usual = is_binary ? formats : NAME_THE_ENCODING;
    return bad_input("%s: line %zu is not %s text%s; %s", d->in.path, d->place.line,
                     d->encoding ? d->encoding : "UTF-8", is_binary ? " but binary data" : "",
                     d->advice ? d->advice : usual);
}

mfgmix_status decoder_peek(decoder *d) {
    if (d->span)
        return MFGMIX_OK;
    size_t length = 0, held = 0;
    for (mfgmix_status status = MFGMIX_OK;;) {
        held = d->decoded.length - d->start;
        length += strcspn(d->decoded.bytes + d->start + length, "\r\n");
        if (d->exhausted || held - length > LOOK_AHEAD)
            break;
        if (length > LONGEST_LINE)
            return bad_input("%s: line %zu is longer than the limit of 1 GiB", d->in.path,
                             d->place.line);
        if ((status = refill(d)))
            return status;
    }
    char *line = d->decoded.bytes + d->start, *end = line + length;
    if (length < held && !*end)
        return refuse_line(d, true);
    size_t span = length + (length < held) + (end[0] == '\r' && end[1] == '\n');
    /* DOS programs end a file with Ctrl-Z. */
    length -= length == held && length > 0 && end[-1] == 0x1a;
    line[length] = '\0';
    if (!is_utf8(line))
        return refuse_line(d, span < held && memchr(line + span, '\0', held - span));
    d->line = span ? line : NULL;
    d->length = length;
    d->span = span;
    return MFGMIX_OK;
}

void decoder_advance(decoder *d) {
    d->place.line += d->span > 0;
    d->place.offset += d->span;
    d->start += d->span;
    d->span = 0;
}

mfgmix_status decoder_move(decoder *d, text_place place) {
    if (place.offset == d->place.offset)
        return MFGMIX_OK;
    mfgmix_status status = MFGMIX_OK;
    size_t ahead = place.offset - d->place.offset;
    while (!status && !d->exhausted && ahead > d->decoded.length - d->start) {
        ahead -= d->decoded.length - d->start;
        d->start = d->decoded.length;
        if (!d->encoding) {
            status = stream_seek(&d->in, place.offset);
            ahead = 0;
        }
        if (!status)
            status = refill(d);
    }
    d->start = min_size(d->start + ahead, d->decoded.length);
    d->place = place;
    d->span = 0;
    return status;
}
