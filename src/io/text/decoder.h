/* A text file as UTF-8, without its byte-order mark or a final Ctrl-Z. Where no encoding is given
   or marked, the bytes pass as they are, and as_utf8 later settles each string. */
#ifndef MFGMIX_IO_TEXT_DECODER_H
#define MFGMIX_IO_TEXT_DECODER_H

#include "base/text.h"
#include "io/source/stream.h"
#include "io/source/words.h"

typedef struct {
    stream in;
    const char *encoding; /* NULL when the bytes pass unchanged */
    iconv_t converter;
    bool converting, at_start, flushed;
    bool exhausted; /* the latest piece is the last */
    char *raw, *decoded;
    size_t waiting; /* bytes at the front of `raw` that are yet to be used */
    size_t given;   /* bytes of UTF-8 up to the end of the latest piece */
} decoder;

/* `encoding` is an iconv name, or NULL to detect it. */
mfgmix_status decoder_open(const char *path, const char *encoding, decoder *text_in);
void decoder_close(decoder *text_in);
/* The next piece, valid until the next call. Its length is 0 at the end. */
mfgmix_status decoder_read(decoder *text_in, const char **bytes, size_t *length);
/* Moves to byte `offset` of the UTF-8, which must not lie before `given`. Gives what it has already
   decoded beyond that, which may be nothing. */
mfgmix_status decoder_move(decoder *text_in, size_t offset, const char **bytes, size_t *length);

#endif
