#include "io/source/source.h"

#include <string.h>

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
    free(in->column_used);
    free(in->marks);
    *in = (source){0};
}

mfgmix_status source_code_cell(const source *in, size_t column, cell_code code, char room[4],
                               cell *out) {
    *out = (cell){.number = code};
    if (in->next_bytes)
        return in->byte_cell ? in->byte_cell(in, column, (uint8_t)code, out) : MFGMIX_OK;
    if (code < CODE_ZERO) {
        const char *word = code == CODE_EMPTY ? ""
                           : code == CODE_NA  ? "NA"
                                              : in->spellings.word[code - CODE_SPELT];
        *out = (cell){.text = word, .length = strlen(word)};
        return MFGMIX_OK;
    }
    unsigned value = code - (unsigned)CODE_ZERO;
    size_t length = value < 10 ? 1 : value < 100 ? 2 : 3;
    room[length] = '\0';
    for (size_t i = length; i-- > 0; value /= 10)
        room[i] = (char)('0' + value % 10);
    *out = (cell){.text = room, .length = length};
    return MFGMIX_OK;
}

mfgmix_status source_set_shape(source *in, const size_t *sizes, size_t rank) {
    size_t columns = 1;
    for (size_t axis = 1; axis < rank; axis++)
        columns = product(columns, sizes[axis]);
    if (rank == 0 || sizes[0] == 0 || columns == 0)
        return bad_input("%s: the array is empty", in->path);
    if (columns > MAX_COLUMNS)
        return bad_input("%s: there are %zu columns; the limit is %d", in->path, columns,
                         MAX_COLUMNS);
    in->n_rows = sizes[0];
    in->n_columns = columns;
    if (rank == 3) {
        in->height = sizes[1];
        in->width = sizes[2];
    }
    return MFGMIX_OK;
}
