/* The lines of a text file, in UTF-8. The file is in the encoding that its byte-order mark
   declares, or else in the one that the user names, or else in UTF-8. */
#ifndef MFGMIX_IO_TEXT_DECODER_H
#define MFGMIX_IO_TEXT_DECODER_H

#include <iconv.h>

#include "base/text.h"
#include "io/source/source.h"
#include "io/source/stream.h"

typedef struct {
    /* The line that decoder_peek() has found, without its line break. NULL after the last. */
    const char *line;
    size_t length;
    text_place place; /* of that line */
    bool exhausted;   /* the end of the file is at most some tens of kilobytes away */

    stream in;
    const char *encoding; /* NULL for UTF-8 */
    const char *advice; /* ends the message about bytes that are not text, in place of the usual */
    iconv_t converter;
    text raw, decoded;
    size_t start; /* of the line among the decoded bytes */
    size_t span;  /* of the line with its break, or 0 until it has been found */
} decoder;

/* `encoding` is an iconv name, or NULL. Close the decoder even if this fails. */
mfgmix_status decoder_open(const char *path, const char *encoding, decoder *d);
void decoder_close(decoder *d);

/* Finds the next line, which stays the next until decoder_advance(). */
mfgmix_status decoder_peek(decoder *d);
void decoder_advance(decoder *d);
/* Moves forward to a place that a decoder of the same file gave. */
mfgmix_status decoder_move(decoder *d, text_place place);

#endif
