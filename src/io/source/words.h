/* The text of one cell or name. Each function that returns a string makes a new one. */
#ifndef MFGMIX_IO_SOURCE_WORDS_H
#define MFGMIX_IO_SOURCE_WORDS_H

#include <iconv.h>

#include "base/memory.h"

/* From `encoding` to UTF-8. */
bool open_converter(const char *encoding, iconv_t *converter);

bool is_utf8(const char *string);
/* A copy if the string is valid UTF-8, and otherwise its reading as Windows-1252. */
char *as_utf8(const char *string, mfgmix_status *status);

/* Whether text that is not UTF-8 looks like a language that Windows-1252 is for. */
bool looks_western(const char *string);

/* The word as it was meant: UTF-8, with plain spaces, line breaks and ASCII for their typographic
   and full-width forms, trimmed, and without the apostrophe that guards a formula. */
char *clean_word(const char *word, mfgmix_status *status);
/* As clean_word, but only decoded and trimmed, as a path must be. */
char *trimmed(const char *string, mfgmix_status *status);

/* These three take valid UTF-8. The first also lets an accent follow its letter. */
bool same_but_for_case(const char *a, const char *b);
char *fold_case(const char *string, mfgmix_status *status);
/* What look-alike words have in common: their ASCII, without accents, spaces or a last full stop.
   NULL for a word that has no ASCII form. */
char *skeleton_of(const char *string, mfgmix_status *status);

/* Whether a spreadsheet would take the text for a formula. */
bool looks_like_formula(const char *word);

#endif
