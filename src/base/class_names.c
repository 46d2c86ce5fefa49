#include "base/class_names.h"

#include <string.h>

const char *class_name_in(const class_names *classes, size_t k, numeral *room) {
    if (k < classes->count)
        return classes->name[k];
    *room = numeral_of((double)(k + classes->first_number));
    return room->digits;
}

size_t find_class(const class_names *classes, size_t components, const char *word) {
    for (size_t k = 0; k < classes->count; k++)
        if (!strcmp(classes->name[k], word))
            return k;
    uint64_t number = 0;
    return parse_count(word, &number) ? min_size(number - classes->first_number, components)
                                      : components;
}

void class_names_free(class_names *classes) {
    free_strings(classes->name, classes->count);
    *classes = (class_names){0};
}
