#include "io/source/source.h"

#include "base/bounds.h"

void source_close(source *in) {
    if (in->reader)
        in->release(in->reader);
    free_strings(in->column_name, in->n_columns);
    for (size_t i = 0; in->declared && i < in->n_columns; i++) {
        free(in->declared[i].label);
        free_strings(in->declared[i].value_name, in->declared[i].n_values);
        free(in->declared[i].value_code);
    }
    free(in->declared);
    free(in->row_title);
    free(in->marks);
    *in = (source){0};
}

mfgmix_status source_set_shape(source *in, const size_t *sizes, size_t rank) {
    size_t columns = 1;
    for (size_t axis = 1; axis < rank; axis++)
        columns = product(columns, sizes[axis]);
    if (rank == 0 || sizes[0] == 0 || columns == 0)
        return bad_input("%s: the array is empty", in->path);
    if (columns > MAX_FEATURES)
        return bad_input("%s: there are %zu features; the limit is %d", in->path, columns,
                         MAX_FEATURES);
    in->n_rows = sizes[0];
    in->n_columns = columns;
    if (rank == 3) {
        in->height = sizes[1];
        in->width = sizes[2];
    }
    return MFGMIX_OK;
}
