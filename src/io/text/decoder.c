#include "io/text/decoder.h"

#include <errno.h>
#include <string.h>

enum { PIECE = 1 << 16, MOST_GROWTH = 4 };

static bool starts_with(const char *bytes, size_t length, const char *mark, size_t mark_length) {
    return length >= mark_length && !memcmp(bytes, mark, mark_length);
}

static const char *detect_encoding(const char *bytes, size_t length) {
    if (starts_with(bytes, length, "\xff\xfe\0\0", 4))
        return "UTF-32LE";
    if (starts_with(bytes, length, "\0\0\xfe\xff", 4))
        return "UTF-32BE";
    /* Without a mark, UTF-16 shows in the zero high bytes of its ASCII characters. */
    size_t zeros[2] = {0, 0};
    for (size_t i = 0; i < length; i++)
        zeros[i % 2] += bytes[i] == 0;
    if (starts_with(bytes, length, "\xff\xfe", 2) || (zeros[1] > length / 5 && !zeros[0]))
        return "UTF-16LE";
    if (starts_with(bytes, length, "\xfe\xff", 2) || (zeros[0] > length / 5 && !zeros[1]))
        return "UTF-16BE";
    return NULL;
}

mfgmix_status decoder_open(const char *path, const char *encoding, decoder *text_in) {
    *text_in = (decoder){.at_start = true};
    mfgmix_status status = stream_open(path, &text_in->in);
    text_in->raw = allocate(PIECE, 1, &status);
    text_in->decoded = allocate(PIECE, MOST_GROWTH, &status);
    if (!status)
        status = stream_read(&text_in->in, text_in->raw, PIECE, &text_in->waiting);
    if (status)
        return status;
    text_in->encoding = encoding ? encoding : detect_encoding(text_in->raw, text_in->waiting);
    if (text_in->encoding && !open_converter(text_in->encoding, &text_in->converter))
        return bad_input("--encoding: '%s' is not known; `iconv --list` shows the names",
                         text_in->encoding);
    text_in->converting = text_in->encoding != NULL;
    return MFGMIX_OK;
}

void decoder_close(decoder *text_in) {
    if (text_in->converting)
        (void)iconv_close(text_in->converter);
    stream_close(&text_in->in);
    free(text_in->raw);
    free(text_in->decoded);
    *text_in = (decoder){0};
}

static mfgmix_status convert(decoder *text_in, size_t *length) {
    char *from = text_in->raw, *to = text_in->decoded;
    size_t room = (size_t)PIECE * MOST_GROWTH, before = text_in->waiting;
    bool stopped = iconv(text_in->converter, &from, &text_in->waiting, &to, &room) == (size_t)-1;
    if (stopped && before && (errno == EILSEQ || text_in->waiting == before))
        return bad_input("%s: byte %zu is not valid %s; name the encoding with --encoding",
                         text_in->in.path, text_in->in.position - text_in->waiting,
                         text_in->encoding);
    memmove(text_in->raw, from, text_in->waiting);
    /* Some encodings hold a letter back until they know that no accent follows. */
    text_in->flushed = text_in->exhausted && text_in->waiting == 0;
    if (text_in->flushed)
        (void)iconv(text_in->converter, NULL, NULL, &to, &room);
    *length = (size_t)(to - text_in->decoded);
    return MFGMIX_OK;
}

mfgmix_status decoder_read(decoder *text_in, const char **bytes, size_t *length) {
    mfgmix_status status = MFGMIX_OK;
    *length = 0;
    do {
        size_t got = 0;
        status = stream_read(&text_in->in, text_in->raw + text_in->waiting,
                             PIECE - text_in->waiting, &got);
        text_in->waiting += got;
        text_in->exhausted = text_in->waiting < PIECE;
        *bytes = text_in->converting ? text_in->decoded : text_in->raw;
        if (!text_in->converting) {
            *length = text_in->waiting;
            text_in->waiting = 0;
        } else if (!status) {
            status = convert(text_in, length);
        }
    } while (!status && *length == 0 && text_in->converting && !text_in->flushed);
    /* DOS programs end a file with Ctrl-Z. */
    bool ends_file = false;
    if (!status && *length > 0 && (*bytes)[*length - 1] == 0x1a && text_in->waiting == 0)
        status = stream_is_at_end(&text_in->in, &ends_file);
    *length -= ends_file;
    text_in->given += *length;
    while (text_in->at_start && starts_with(*bytes, *length, "\xef\xbb\xbf", 3)) {
        *bytes += 3;
        *length -= 3;
    }
    text_in->at_start = false;
    return status;
}

mfgmix_status decoder_move(decoder *text_in, size_t offset, const char **bytes, size_t *length) {
    mfgmix_status status = MFGMIX_OK;
    *length = 0;
    if (!text_in->converting) {
        text_in->at_start = false;
        text_in->waiting = 0;
        text_in->given = offset;
        return stream_seek(&text_in->in, offset);
    }
    while (!status && text_in->given < offset) {
        status = decoder_read(text_in, bytes, length);
        if (*length == 0)
            break;
    }
    if (!status && *length > 0) {
        *bytes += *length - (text_in->given - offset);
        *length = text_in->given - offset;
    }
    return status;
}
