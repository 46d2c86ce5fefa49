/* A set of names, numbered in the order of their arrival. */
#ifndef MFGMIX_IO_SPARSE_NAMES_H
#define MFGMIX_IO_SPARSE_NAMES_H

#include "io/source/vocabulary.h"

#define NO_SUCH_NAME SIZE_MAX

/* Starts zeroed. */
typedef struct {
    char **name;
    size_t count, capacity;
    vocabulary index; /* shares the text of the names */
} name_set;

size_t name_set_find(const name_set *set, const char *name);
/* The number of the name, which is copied if it is new. */
size_t name_set_add(name_set *set, const char *name, mfgmix_status *status);
void name_set_free(name_set *set);

/* A new array of each name's place in the natural order: numbers by value, and then words, within
   which a run of digits counts as a number. */
size_t *name_set_places(const name_set *set, mfgmix_status *status);

/* Cleans the names of features as a header's are cleaned, and gives repeats the endings -1, -2 and
   so on, as AnnData does, with a note. */
mfgmix_status make_names_distinct(const char *path, char **names, size_t count);

#endif
