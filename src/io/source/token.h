/* What a cell means: missing, a number, or a word. */
#ifndef MFGMIX_IO_SOURCE_TOKEN_H
#define MFGMIX_IO_SOURCE_TOKEN_H

#include "io/source/source.h"
#include "io/source/words.h"

typedef enum { NOT_A_NUMBER, A_NUMBER, AMBIGUOUS_NUMBER } number_reading;

/* Reads 1, 1.0, 1e0 and 1,0 alike. Thousands may be grouped by a space, an apostrophe, or the mark
   that is not the `decimal` one. If that is 0, for not known, 1,000 is ambiguous, and if it is
   DECIMAL_IN_DOUBT, so is 1.000. */
number_reading read_number(const char *word, char decimal, double *value);

/* The decimal number that a single-precision value was written as: 0.1, not 0.100000001. */
double as_written(double value);

/* Whether this is one of the words that mean missing by default. */
bool is_usual_missing_word(const char *word);

/* Whether the word heads a row of totals. */
bool is_total_word(const char *word);

/* Values that an option lists. Starts zeroed. */
typedef struct {
    char **words;
    double *numbers; /* per word: its value, or NaN */
    size_t count, word_room, number_room;
} value_list;

mfgmix_status value_list_add(value_list *list, const char *word);
void value_list_free(value_list *list);

/* How the cells of one column are read. Everything is borrowed, and all but `in` may be NULL. */
typedef struct {
    const source *in;
    const column_declaration *declared;
    const value_list *missing, *own_missing; /* for every column, and for this one */
    const value_list *order, *own_order;     /* of the states, likewise */
    const char *blank;                       /* what an empty cell says */
    bool usual_missing;                      /* NA and its like are missing */
    bool case_sensitive;
    bool as_text; /* the spellings of a number stay apart */
} cell_rules;

/* In the order in which they sort. */
typedef enum {
    TOKEN_MISSING,
    TOKEN_NUMBER,
    TOKEN_LABELLED, /* a number to which the file gives a name */
    TOKEN_LISTED,   /* a name in the file's list of values; `value` is its place there */
    TOKEN_WORD
} token_kind;

typedef struct {
    token_kind kind;
    char *name;   /* UTF-8; a number in its shortest form; NULL if missing */
    char *folded; /* a word in lower case, and otherwise NULL */
    double value;
} token;

mfgmix_status token_of(cell raw, const cell_rules *rules, token *out);
void token_free(token *meaning);
/* Numbers in order, then listed names, then words by their lower case, then by their bytes. */
int token_compare(const token *a, const token *b);

/* The place of a token in a list, by its name or its number, or the list's count. */
size_t place_in_list(const value_list *list, const token *meaning, bool case_sensitive);

/* The number in a cell, or NaN if it is missing. Refuses a word. */
mfgmix_status cell_number(cell raw, const cell_rules *rules, double *value);

static inline bool is_blank(cell raw) {
    return raw.text ? !*raw.text : raw.number != raw.number;
}

#endif
