/* One rank's rows of a matrix of whole numbers, without its zeros. */
#ifndef MFGMIX_IO_SPARSE_MATRIX_H
#define MFGMIX_IO_SPARSE_MATRIX_H

#include "base/communicator.h"
#include "io/source/source.h"

enum { ENTRY_MISSING = INT32_MIN };

/* How the numbers in a file become entries. */
typedef struct {
    bool binarize;
    bool counts; /* none may be negative or missing */
    const double *missing_codes;
    size_t n_missing_codes;
} value_rules;

typedef struct {
    communicator ranks;
    const char *path, *format; /* borrowed */
    value_rules rules;
    size_t n_rows, n_columns;
    range own;
    char **column_name; /* NULL if the input has no names */
    bool lists_columns; /* false if a feature that is all 0 may go unmentioned */
    bool is_numbered;   /* the names are only indices */
    bool is_converted;  /* written by convert or sample */
    source annotations; /* what else is known of the rows */

    /* Once it is finished, a row's columns rise and no value is 0. */
    size_t *first_entry; /* per own row, and one past the last */
    int32_t *column;
    int32_t *value; /* NULL while every value is 1 */

    size_t n_entries, capacity;
    size_t latest_row;
    uint32_t *row;    /* per entry, only once rows have come out of order */
    bool is_presence; /* a repeated pair stays 1, and does not add up */
    size_t repeats;
} sparse_matrix;

/* Checks the shape against the limits, and takes this rank's part of the rows. */
mfgmix_status matrix_begin(sparse_matrix *m, size_t n_rows, size_t n_columns);
void matrix_free(sparse_matrix *m);

static inline bool matrix_owns(const sparse_matrix *m, size_t row) {
    return row - m->own.first < m->own.count;
}

/* Adds an entry, in any order, if the row is this rank's. Messages do not name the place. */
mfgmix_status matrix_add(sparse_matrix *m, size_t row, size_t column, double number);
/* Its two steps, for a reader that learns an entry's place only later. */
mfgmix_status matrix_entry(const sparse_matrix *m, double number, int32_t *value);
mfgmix_status matrix_put(sparse_matrix *m, size_t row, size_t column, int32_t value);

/* For a reader that fills `column` itself, and first_entry[n + 1] with the length of row n: makes
   room for all the entries, and gives `count` of them their values. On failure, *first is the entry
   at fault. */
mfgmix_status matrix_reserve(sparse_matrix *m, size_t n_entries);
mfgmix_status matrix_set_values(sparse_matrix *m, size_t *first, size_t count,
                                const double *numbers);

/* Sorts the entries, adds up those of a repeated pair, and drops the zeros. */
mfgmix_status matrix_finish(sparse_matrix *m);

/* Gives each column of a finished matrix a new number, or drops it where that is negative. */
mfgmix_status matrix_renumber(sparse_matrix *m, const int32_t *new_column);

/* Returns to the system the memory of the entries from `first` to `end`, which are lost. */
void matrix_discard(sparse_matrix *m, size_t first, size_t end);

static inline int32_t matrix_value(const sparse_matrix *m, size_t entry) {
    return m->value ? m->value[entry] : 1;
}

#endif
