/* Attributes and datasets in memory, for the tables of a summary. */
#ifndef MFGMIX_CLI_SUMMARY_COLUMNS_H
#define MFGMIX_CLI_SUMMARY_COLUMNS_H

#include "base/class_names.h"
#include "io/hdf5/read.h"

enum { MOST_COLUMNS = 12, MOST_LINES = 160, WIDEST_NAME = 28 };

/* A root attribute, or NaN; and whether one is that word. */
double root_number(const h5_file *file, const char *name);
bool root_says(const h5_file *file, const char *name, const char *word);

/* A dataset. Its count is 0 if the file lacks it. */
typedef struct {
    double *values;
    char **names;
    size_t count;
} column;

/* Each does nothing if *status is already a failure. */
column new_column(size_t count, mfgmix_status *status);
column numbers_of(const h5_file *file, const char *name, mfgmix_status *status);
column names_of(const h5_file *file, const char *name, mfgmix_status *status);
void columns_free(column *columns, size_t count);

/* The width of a column of these names. */
size_t widest(const column *c, size_t least);
/* Makes what follows use the file's names or numbers for the classes. NULL forgets them. */
mfgmix_status use_classes_of(const h5_file *file);
const class_names *shown_classes(void);
#define shown_class(k) class_name(shown_classes(), k)
/* The width of a column of those names. */
size_t widest_class(size_t least);

/* A heading: the title in `width` characters, and each class's name in at least `each`. */
void say_class_heading(const char *title, size_t width, size_t components, size_t each);
/* Goes before each cell of `each` characters under such a heading, to make room for the names. */
void say_class_gap(size_t each);

#endif
