#include "data/side.h"

const side_column *side_find(const side_data *side, side_role role) {
    for (size_t c = 0; c < side->n_columns; c++)
        if (side->column[c].role == role)
            return &side->column[c];
    return NULL;
}

void side_free(side_data *side, size_t n_rows) {
    for (size_t c = 0; side->column && c < side->n_columns; c++) {
        free(side->column[c].name);
        free(side->column[c].label);
        free_strings(side->column[c].level_name, side->column[c].n_levels);
        free(side->column[c].value);
    }
    free(side->column);
    free_strings(side->id_name, side->n_ids);
    free_strings(side->id, n_rows * side->n_ids);
    *side = (side_data){0};
}
