/* Any input, as rows of cells. A source belongs to one rank and never communicates. */
#ifndef MFGMIX_IO_SOURCE_SOURCE_H
#define MFGMIX_IO_SOURCE_SOURCE_H

#include "data/shard.h"

/* Text if `text` is set, and otherwise a number, with NaN for missing. Columns may differ in which
   they hold, but one column never mixes the two; missing text is empty. */
typedef struct {
    const char *text;
    union {
        size_t length;
        double number;
    };
} cell;

/* A common cell in few bits: a byte of an array or, in text, one of these. */
typedef uint16_t cell_code;
enum { CODE_EMPTY, CODE_NA, CODE_SPELT, CODE_ZERO = CODE_SPELT + 6 };

/* What the codes from CODE_SPELT up to CODE_ZERO stand for in one file. Those from CODE_ZERO on are
   the numbers 0 to 999. */
typedef struct {
    char word[CODE_ZERO - CODE_SPELT][8];
} code_spellings;

/* The most columns of an input. The limit on features holds for those that are chosen. */
enum { MAX_COLUMNS = 10000000 };

typedef enum {
    VALUES_BYTES,
    VALUES_INTEGERS,
    VALUES_SINGLES,
    VALUES_DOUBLES,
    VALUES_TEXT
} value_kind;

typedef enum { GUESS, YES, NO } tristate;
#define TRISTATE_NAMES "auto|yes|no"

/* In place of a delimiter: each character is a cell. */
enum { NO_DELIMITER = '\n' };

/* In place of a decimal mark: the file's points may well group thousands. */
enum { DECIMAL_IN_DOUBT = '?' };

/* What the user has said about the form of an input. Zero leaves a matter to be detected. */
typedef struct {
    const char *dataset, *encoding, *feature_type;
    char delimiter; /* a space stands for any run of spaces and tabs */
    char decimal;
    tristate header, index_column, keep_empty_rows;
    bool skip_given;
    size_t skip_rows;
    size_t header_rows, skip_footer;
    bool header_rows_inherited; /* from a model, whose own file may have had more of them */
    bool keep_last_empty_rows;  /* those that no other row follows */
    bool transpose;             /* the input's rows are features */
    const char *known_column;   /* a name that shows the first row to be a header */
    const schema *model;        /* whose states show it to be data */
    bool is_reviewed;           /* the caller reports the source's `footer` */
    bool single_column;         /* the file is a list of labels or weights */
} source_options;

#define UNKNOWN_ROWS SIZE_MAX

/* A place between two records of a text file. */
typedef struct {
    size_t offset, line;
} text_place;

typedef struct {
    size_t row;
    text_place place;
} row_mark;

/* What a column is for, unless an option says otherwise. One that is aside is a feature only if
   --columns names it. */
typedef enum {
    COLUMN_FEATURE,
    COLUMN_ASIDE,
    COLUMN_ID,
    COLUMN_LABEL,
    COLUMN_WEIGHT,
    COLUMN_CONTINUOUS,
    COLUMN_COUNT
} column_role;

/* What a file says about one of its columns. All is owned, and any part may be absent. */
typedef struct {
    char *label; /* a description, such as the wording of a question */
    size_t n_values;
    char **value_name;
    /* Per name, if the cells are numbers that the names label: states then follow the order of the
       numbers. If NULL, the cells are the names themselves, and states follow this list. */
    double *value_code;
    column_role role;
    bool is_nominal; /* the file says that the order means nothing */
} column_declaration;

/* What a text file shows of rows at its end that are not samples. */
typedef struct {
    char finding[160]; /* empty if there are none */
    bool has_total;
    char option[32]; /* leaves them out, or else the last row */
} footer_doubt;

typedef struct source {
    const char *path; /* borrowed */
    const char *format;
    value_kind kind;
    size_t n_columns, n_rows;
    char **column_name;           /* NULL if the input has no names */
    column_declaration *declared; /* per column, or NULL */
    char *row_title;         /* NULL unless the file names its rows; the names become their ids */
    const char *row_name;    /* of the latest row; the reader owns it */
    bool row_names_optional; /* they are ids only if --id gives the row_title */
    bool *column_used;       /* per column, or NULL for all; set before the first seek */
    weight_kind weight_kind; /* as a converted file stores it */
    bool is_transposed;      /* set by a reader that has itself done what `transpose` asks */
    size_t height, width;
    bool may_be_missing; /* false if no cell can be NaN or empty */
    char decimal;        /* '.' or ',' where the form of the file settles it */
    size_t levels;       /* not 0 if the file says that its values are quantised already */
    level_scale scale;   /* of the values that they came from */
    bool is_converted;   /* written by convert or sample */
    size_t line;         /* of the latest row, in a text file */
    row_mark *marks;     /* in rising order; they let a seek pass over text unread */
    size_t n_marks;
    code_spellings spellings;
    footer_doubt footer; /* known on a rank that has read to the end */

    /* Reading starts with a seek. `next` gives NULL after the last row. */
    mfgmix_status (*seek)(struct source *self, size_t row);
    mfgmix_status (*next)(struct source *self, const cell **row);
    /* Only where n_rows is UNKNOWN_ROWS. Reads the input through, and sets that and the marks. */
    mfgmix_status (*count)(struct source *self);
    /* Optional, where each cell is stored as one byte. In place of `next`, gives from 1 to `most`
       rows, back to back and valid until the next call, or 0 after the last. */
    mfgmix_status (*next_bytes)(struct source *self, size_t most, const uint8_t **rows,
                                size_t *count);
    /* The last columns, whose bytes mean nothing. If there are any, next_bytes gives one row at a
       time, with their cells here. Only then may such rows have names. */
    size_t n_tail;
    const cell *tail;
    /* The cell that `next` gives for a byte. NULL if that is just the byte's value. */
    mfgmix_status (*byte_cell)(const struct source *self, size_t column, uint8_t byte, cell *out);
    /* Optional, for text. In place of `next`, gives the row as codes if each of its cells has one.
       Otherwise gives NULL, and the row is still to be read. Some columns before the first feature
       may come as `leading` cells, and their codes then mean nothing. */
    const cell_code *(*next_codes)(struct source *self);
    size_t first_feature; /* set before the first seek */
    size_t n_leading;
    const cell *leading;
    void (*release)(void *reader);
    void *reader;
} source;

void source_close(source *in);

/* NULL if the format has no option that leaves out its last rows. */
static inline const char *footer_option(const source *in) {
    return *in->footer.option ? in->footer.option : NULL;
}

/* The cell that a code stands for. Its text may lie in `room`. */
mfgmix_status source_code_cell(const source *in, size_t column, cell_code code, char room[4],
                               cell *out);

/* Sets the rows, columns and image shape from an array's dimensions. */
mfgmix_status source_set_shape(source *in, const size_t *sizes, size_t rank);

#endif
