/* The text of one cell or name, in UTF-8. Each function that returns a string makes a new one. */
#ifndef MFGMIX_IO_SOURCE_WORDS_H
#define MFGMIX_IO_SOURCE_WORDS_H

#include "base/memory.h"

/* What to do about text that is not UTF-8. */
#define NAME_THE_ENCODING                                                                          \
    "name the file's encoding, as in --encoding windows-1252 for a CSV from Excel in Western "     \
    "Europe or the Americas"

/* The length of the character at `at`. A byte that starts none has length 1 and the code -1. */
size_t next_character(const char *at, int32_t *code);
bool is_utf8(const char *string);

/* The word as it was meant: in Unicode's composed form (NFC), with plain spaces, line breaks and
   ASCII for their typographic and full-width forms, trimmed, and without the apostrophe that guards
   a formula. Refuses what is not UTF-8. */
char *clean_word(const char *word, mfgmix_status *status);
/* As clean_word, for a name that a model stores: its guard is off, so an apostrophe is its own. */
char *plain_word(const char *word, mfgmix_status *status);
/* As clean_word, but only trimmed, as a path or an id must be. */
char *trimmed(const char *string, mfgmix_status *status);

/* Each letter becomes one letter. Unicode's full folding would merge words, as Maße with Masse. */
char *fold_case(const char *string, mfgmix_status *status);
/* Whether the two are spellings of one word. An accent may be part of its letter or follow it. */
bool same_word(const char *a, const char *b, bool case_sensitive);

static inline bool same_but_for_case(const char *a, const char *b) {
    return same_word(a, b, false);
}

/* What look-alike words have in common: their ASCII, without accents, spaces or a last full stop.
   NULL for a word that has no ASCII form. */
char *skeleton_of(const char *string, mfgmix_status *status);

/* The columns that the text takes on a terminal. */
size_t display_width(const char *string);
/* The bytes of its longest start that fits in `width` columns. */
size_t bytes_within(const char *string, size_t width);

/* Whether a spreadsheet would take the text for a formula. */
bool looks_like_formula(const char *word);

#endif
