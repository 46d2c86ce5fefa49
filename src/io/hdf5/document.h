/* The contents of an HDF5 file, listed before any of it is written, so that its size is known.
   Every rank lists the same things. Names must outlive the document unless noted, and once
   `status` is a failure, listing does nothing. */
#ifndef MFGMIX_IO_HDF5_DOCUMENT_H
#define MFGMIX_IO_HDF5_DOCUMENT_H

#include "base/communicator.h"

typedef enum { OF_REAL, OF_INT64, OF_INT32, OF_UINT16, OF_UINT8, OF_TEXT } element;

enum { MOST_AXES = 4, MOST_ABSENT = 4, NAME_SIZE = 64 };

/* The most bytes in one row along the first axis, because MPI counts are int. */
enum { LONGEST_ROW = 1 << 30 };

/* Fills one row along the first axis. Sharded rows count from the rank's first. */
typedef void (*row_filler)(void *context, size_t row, void *out);

typedef struct {
    char name[NAME_SIZE];
    size_t size;
    bool sharded;
    range own; /* this rank's part, if it is sharded */
} dimension;

/* What this rank writes of an array [category][column]. Over the ranks, in any order, the ranges
   must cover each feature once. A range may be empty, and `values` is then not read. */
typedef struct {
    range own;            /* features */
    const double *values; /* borrowed; starts at the first category of those features */
    size_t columns;
} category_part;

typedef struct {
    char name[NAME_SIZE];
    element type;
    size_t rank, sizes[MOST_AXES];
    int axes[MOST_AXES]; /* positions among the dimensions, or -1 */
    bool sharded;        /* along its first axis */
    range own;           /* this rank's rows, if it is sharded */
    const void *values;
    row_filler fill;
    void *context;
    bool has_fill_value;
    int64_t fill_value;

    /* For document_categories() and document_category_names(). */
    bool is_by_feature, is_all_nan;
    size_t feature_axis, n_parts;
    const size_t *first_category;
    const category_part *parts;
} document_item;

typedef struct {
    char name[NAME_SIZE];
    element type; /* OF_REAL, OF_INT64 or OF_TEXT */
    size_t count;
    union {
        double real;
        int64_t integers[2];
        const char *text;
    };
} document_attribute;

typedef struct {
    communicator ranks;
    mfgmix_status status;
    bool timed;                      /* has the attribute seconds_write, which saving fills in */
    const char *absent[MOST_ABSENT]; /* names of dimensions */
    size_t n_absent;
    bool left_out; /* the latest dataset lay along one of those */
    dimension *dimensions;
    document_item *items;
    document_attribute *attributes;
    void **owned;
    size_t n_dimensions, n_items, n_attributes, n_owned;
    size_t dimension_room, item_room, attribute_room, owned_room;
} document;

/* Starts with the attributes that say what the file is. */
void document_begin(communicator ranks, const char *format, document *doc);
void document_free(document *doc);

/* Zeroed memory that lives as long as the document; NULL after a failure. */
void *document_memory(document *doc, size_t count, size_t size);

/* Does nothing if the document has it already. */
void document_dimension(document *doc, const char *name, size_t size);
/* Likewise, but if the size is 0 the file has neither the dimension nor any dataset along it. */
void document_optional(document *doc, const char *name, size_t size);
/* A dimension of which this rank writes the rows `own`, as first axis of any dataset. */
void document_sharded(document *doc, const char *name, range own, size_t total);
/* That, for the dimension `sample`. */
void document_samples(document *doc, range own, size_t total);

/* `axes` lists dimensions, separated by spaces; a scalar has none. `values` is borrowed: the whole
   array, or this rank's rows if the first axis is sharded. Text is an array of pointers, where
   NULL is empty; only rank 0's is read, and it holds the whole array even along `sample`. */
void document_array(document *doc, const char *name, element type, const char *axes,
                    const void *values);
/* As document_array, with new zeroed values for the caller to fill. */
void *document_new_array(document *doc, const char *name, element type, const char *axes);
/* The values that document_new_array made for that dataset, or NULL if there is none. */
void *document_values(const document *doc, const char *name);
void document_rows(document *doc, const char *name, element type, const char *axes, row_filler fill,
                   void *context);
/* Reals along the axes "[PART] COLUMN feature [state]", padded with zeros. There is one part, or
   one for each position along PART, and the list of them is copied. `first_category` is borrowed,
   and has an entry for each feature and one more; NULL means one category for each feature. */
void document_categories(document *doc, const char *name, const char *axes,
                         const size_t *first_category, const category_part *parts);
/* Makes the latest such dataset all NaN, padding included. The values of its parts are not read. */
void document_all_nan(document *doc);
/* A name for each category, along "feature state" and padded with empty names. */
void document_category_names(document *doc, const char *name, const size_t *first_category,
                             char *const *names);
/* A list of reals without a named dimension. */
void document_list(document *doc, const char *name, const double *values, size_t count);
/* Likewise, where `values` are this rank's part `own` of `total`. */
void document_list_part(document *doc, const char *name, const double *values, range own,
                        size_t total);
/* Gives the latest dataset a _FillValue. */
void document_fill_value(document *doc, int64_t value);

/* Root attributes. Text is copied. */
void document_real(document *doc, const char *name, double value);
void document_integer(document *doc, const char *name, int64_t value);
void document_pair(document *doc, const char *name, int64_t first, int64_t second);
void document_text(document *doc, const char *name, const char *value);

size_t element_size(element type);
/* The values in one row along the first axis. */
size_t row_length(const document_item *item);

#endif
