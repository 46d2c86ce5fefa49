/* What users call the classes: by names of their own, or by numbers from 0 or 1. */
#ifndef MFGMIX_BASE_CLASS_NAMES_H
#define MFGMIX_BASE_CLASS_NAMES_H

#include "base/text.h"

/* Starts zeroed, which numbers them from 0. */
typedef struct {
    char **name; /* per class, or NULL */
    size_t count, first_number;
} class_names;

/* A number is written into `room`. */
const char *class_name_in(const class_names *classes, size_t k, numeral *room);
/* That, for use within the enclosing block. */
#define class_name(classes, k) class_name_in(classes, k, &(numeral){""})

/* The class with that name or, failing that, that number; or `components` if there is none. */
size_t find_class(const class_names *classes, size_t components, const char *word);
void class_names_free(class_names *classes);

#endif
