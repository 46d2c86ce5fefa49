/* A column on its way from spellings to states. */
#ifndef MFGMIX_IO_STATES_COLUMN_H
#define MFGMIX_IO_STATES_COLUMN_H

#include "base/text.h"
#include "io/source/token.h"
#include "io/source/vocabulary.h"

typedef enum { USE_FEATURE, USE_LABELS, USE_COVARIATE, USE_CLUSTERS, USE_WEIGHTS } column_use;

typedef struct {
    const char *name; /* must outlive the review */
    column_use use;
    size_t place; /* among the features */
    cell_rules rules;
    vocabulary *words;
    bool follows;    /* it is the feature after the last one, in the file too */
    bool is_numeric; /* its values are used as numbers, and not as levels */
    bool is_count;
    const design *fitted; /* set for a covariate that a model already has */
    bool has_range;       /* a model has fitted its numbers, from `least` to `most` */
    double least, most;
    /* For a covariate or outcome: the missing values that the options give without a column. */
    const value_list *unnamed_missing;
} column;

typedef struct {
    char **names;
    size_t count;
    bool any_missing;
    bool ordered; /* by something other than the alphabet */
} column_states;

/* The evidence that a value is a code for no answer. */
typedef enum {
    NO_DOUBT,
    POSSIBLE,  /* It counts only if other columns show the same code. */
    KEPT,      /* It is among the unnamed missing values, but is an ordinary value here. */
    UNDECIDED, /* It is among them, and could be either here. This stops a run. */
    LIKELY,    /* This draws a warning. */
    CERTAIN    /* This stops a run. */
} doubt_level;

typedef struct {
    token meaning;
    spelling *entry;
    bool names_state; /* which then owns the name */
} reading;

typedef struct {
    reading *items; /* sorted, without the missing ones */
    size_t count;
    size_t numbers, words; /* the first items, labelled ones too, and the last */
    size_t cells, word_cells, blank_cells, missing_word_cells;
    bool any_missing;
} readings;

/* With more features than this, a table is not a questionnaire, and has odd columns by chance. */
enum { WIDE_TABLE = 100 };

/* The most bytes of an option that a warning gives to be pasted. */
enum { LONGEST_OPTION = 1200 };

/* A value of one column that has the form of a code for no answer. */
typedef struct {
    char *name;
    const char *column;
    bool is_feature;
    doubt_level doubt;
    size_t cells, order;
    size_t run;         /* is shared by features that are neighbours in the file */
    double least, most; /* of the column's ordinary numbers */
    double share;       /* of the column's cells */
} suspect;

/* What the columns of one input have shown. It keeps a wide table from repeating one remark
   thousands of times. Starts zeroed, but for the first group. */
typedef struct {
    const char *path;
    size_t accepted_states; /* a column with at most this many is never questioned */
    size_t n_features;
    bool weighted, is_matrix;
    bool as_is, only_shows; /* as in a table_request */

    size_t remarks;
    text findings, remedy; /* what stops the run, and the options that mend it */
    suspect *suspects;
    size_t n_suspects, suspect_room, run;
    size_t varying, many_states, most_states, totals, ordered_columns;
    size_t ticks, ticks_with_words, others_with_blanks;
    const char *first_tick, *largest; /* the latter has the most states */
    text tick_items;
    double log_match; /* the log of the chance that two rows agree, if features are independent */
    struct {
        const char *name; /* NULL if there is none */
        size_t place, states;
        double log_match;
        bool named, whole;
        doubt_level doubt;
    } counts; /* the feature that looks most like the weights of the rows */
} review;

/* Whether another remark about a column may still be made. */
bool may_remark(review *r);
void summarise_remarks(const review *r);
/* Warns of something in the input or, if it `stops` the run, keeps it for conclude_review().
   `option` and its `value` mend it, and either may be NULL. */
void add_finding(review *r, bool stops, const char *option, const char *value, const char *format,
                 ...) PRINTF_LIKE(5);
/* Refuses the input with all findings that stop a run, and one list of options for them all. If the
   run may not stop, that is a warning. */
mfgmix_status conclude_review(const review *r);
void review_free(review *r);

/* Reads every spelling. Free the result even on failure. */
mfgmix_status read_spellings(const review *r, const column *c, readings *out);
void readings_free(readings *all);

#endif
