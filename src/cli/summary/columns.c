#include "cli/summary/columns.h"

#include <math.h>
#include <string.h>

#include "cli/console.h"

double root_number(const h5_file *file, const char *name) {
    return h5_number(file, ".", name, NAN);
}

bool root_says(const h5_file *file, const char *name, const char *word) {
    char *value = h5_text(file, name);
    bool same = value && !strcmp(value, word);
    free(value);
    return same;
}

column new_column(size_t count, mfgmix_status *status) {
    double *values = allocate(count, sizeof *values, status);
    return (column){.values = values, .count = values ? count : 0};
}

column numbers_of(const h5_file *file, const char *name, mfgmix_status *status) {
    column c = {0};
    if (!*status && h5_has_dataset(file, name))
        *status = h5_read_all(file, name, &c.values, &c.count);
    return c;
}

column names_of(const h5_file *file, const char *name, mfgmix_status *status) {
    column c = {0};
    if (!*status && h5_has_dataset(file, name))
        *status = h5_read_strings(file, name, &c.names, &c.count);
    return c;
}

void columns_free(column *columns, size_t count) {
    for (size_t i = 0; i < count; i++) {
        free(columns[i].values);
        free_strings(columns[i].names, columns[i].count);
    }
}

size_t widest(const column *c, size_t least) {
    for (size_t i = 0; i < c->count; i++)
        least = max_size(least, display_width(c->names[i]));
    return min_size(least, WIDEST_NAME);
}

static class_names shown;

mfgmix_status use_classes_of(const h5_file *file) {
    class_names_free(&shown);
    if (!file)
        return MFGMIX_OK;
    shown.first_number = root_number(file, "number_from") == 1;
    return isnan(root_number(file, "number_from")) && h5_has_dataset(file, "component_name")
               ? h5_read_strings(file, "component_name", &shown.name, &shown.count)
               : MFGMIX_OK;
}

const class_names *shown_classes(void) {
    return &shown;
}

size_t widest_class(size_t least) {
    return widest(&(column){.names = shown.name, .count = shown.count}, least);
}

void say_class_heading(const char *title, size_t width, size_t components, size_t each) {
    say("\n%-*s", (int)width, title);
    for (size_t k = 0; k < components; k++) {
        say(" ");
        say_padded(shown_class(k), widest_class(each), true);
    }
    say("\n");
}

void say_class_gap(size_t each) {
    say("%*s", (int)(widest_class(each) - each), "");
}
