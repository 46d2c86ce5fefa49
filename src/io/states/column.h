/* A column on its way from spellings to states. */
#ifndef MFGMIX_IO_STATES_COLUMN_H
#define MFGMIX_IO_STATES_COLUMN_H

#include "base/text.h"
#include "io/source/token.h"
#include "io/states/vocabulary.h"

typedef enum { USE_FEATURE, USE_LABELS, USE_COVARIATE, USE_CLUSTERS } column_use;

typedef struct {
    const char *name; /* must outlive the review */
    column_use use;
    size_t place; /* among the features */
    cell_rules rules;
    vocabulary *words;
} column;

typedef struct {
    char **names;
    size_t count;
    bool any_missing;
    bool ordered; /* by something other than the alphabet */
} column_states;

typedef struct {
    token meaning;
    spelling *entry;
    bool is_suspect;  /* of being a code for no answer */
    bool names_state; /* which then owns the name */
} reading;

typedef struct {
    reading *items; /* sorted, without the missing ones */
    size_t count;
    size_t numbers, words; /* the first items, labelled ones too, and the last */
    size_t cells, word_cells, blank_cells, missing_word_cells;
    bool any_missing;
} readings;

/* The most bytes of an option that a warning gives to be pasted. */
enum { LONGEST_OPTION = 1200 };

/* A value that looks like a code for no answer in some columns. */
typedef struct {
    char *name;
    const char *first_column;
    size_t columns, cells;
    text items;        /* COLUMN=VALUE for each */
    bool needs_column; /* it is among labels, to which only that form applies */
} suspect;

enum { MOST_SUSPECTS = 40, MOST_CODES = 64 };

/* What the columns of one input have shown. It keeps a wide table from repeating one remark
   thousands of times. Starts zeroed, but for the first four. */
typedef struct {
    const char *path;
    size_t accepted_states; /* a column with at most this many is never questioned */
    size_t n_features;
    bool weighted;

    size_t remarks;
    const char *not_utf8, *not_western; /* a column that has such text */
    suspect suspects[MOST_SUSPECTS];
    size_t n_suspects;
    size_t innocent[MOST_CODES]; /* per usual code: the columns where it looks like an answer */
    size_t varying, many_states, most_states, totals, ordered_columns;
    size_t ticks, ticks_with_words, others_with_blanks;
    const char *first_tick, *counts;
    text tick_items;
    size_t counts_states;
    bool counts_named;
} review;

/* Whether another remark about a column may still be made. */
bool may_remark(review *r);
void summarise_remarks(const review *r);
void review_free(review *r);

/* Reads every spelling, and leaves each without a state. Free the result even on failure. */
mfgmix_status read_spellings(review *r, const column *c, readings *out);
void readings_free(readings *all);

#endif
