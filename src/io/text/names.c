#include "io/text/names.h"

#include <string.h>

#include "io/source/words.h"

static const char *cell_at(const excerpt_record *record, size_t column) {
    return column < record->count ? record->cells[column].text : "";
}

static bool says_nothing(const char *description) {
    return !*description || *description == '{' || !strcmp(description, "Response") ||
           !strcmp(description, "Open-Ended Response");
}

/* A question with several boxes is named above the first alone, and the boxes in the second row.
   A box whose name is used elsewhere, as "Other" is, goes by both. */
static mfgmix_status describe_columns(const excerpt_record *names, size_t first, source *in) {
    const excerpt_record *second = names + 1;
    mfgmix_status status = MFGMIX_OK;
    in->declared = allocate(in->n_columns, sizeof *in->declared, &status);
    const char *question = "";
    for (size_t i = 0; !status && i < in->n_columns; i++) {
        const char *name = cell_at(names, first + i), *part = cell_at(second, first + i);
        question = *name ? name : question;
        if (says_nothing(part) || !strcmp(part, name))
            continue;
        bool is_box = !*name || (i + 1 < in->n_columns && !*cell_at(names, first + i + 1));
        in->declared[i].label = is_box && *question
                                    ? format_string(&status, "%s - %s", question, part)
                                    : copy_string(part, &status);
        size_t uses = 0;
        for (size_t j = 0; !*name && uses < 2 && j < min_size(second->count, 10000); j++)
            uses += !strcmp(part, cell_at(second, j)) || !strcmp(part, cell_at(names, j));
        if (!status && !*name) {
            free(in->column_name[i]);
            in->column_name[i] = clean_word(uses > 1 ? in->declared[i].label : part, &status);
        }
    }
    return status;
}

mfgmix_status take_names(const dialect *form, source *in) {
    const excerpt_record *names = &form->sample.records[form->top];
    size_t first = form->index_column && !form->short_header;
    mfgmix_status status = MFGMIX_OK;
    if (form->index_column) {
        const char *title = form->header_rows && first ? cell_at(names, 0) : "";
        in->row_title = clean_word(*title ? title : "index", &status);
        in->row_names_optional = true;
    }
    if (form->header_rows == 0)
        return status;
    in->column_name = allocate(in->n_columns, sizeof(char *), &status);
    for (size_t i = 0; !status && i < in->n_columns; i++)
        in->column_name[i] = clean_word(cell_at(names, first + i), &status);
    return status || form->header_rows == 1 ? status : describe_columns(names, first, in);
}
