#include "io/sparse/feature_types.h"

#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "io/sparse/names.h"

static mfgmix_status drop_others(const char *wanted, char *const *types, sparse_matrix *m) {
    mfgmix_status status = MFGMIX_OK;
    int32_t *new_column = allocate(m->n_columns, sizeof *new_column, &status);
    if (status)
        return status;
    size_t kept = 0;
    for (size_t d = 0; d < m->n_columns; d++) {
        bool is_kept = !strcasecmp(types[d], wanted);
        new_column[d] = is_kept ? (int32_t)kept : -1;
        if (is_kept)
            m->column_name[kept++] = m->column_name[d];
        else
            free(m->column_name[d]);
    }
    for (size_t e = 0; e < m->n_entries; e++)
        m->column[e] = new_column[m->column[e]];
    m->n_columns = kept;
    free(new_column);
    return MFGMIX_OK;
}

mfgmix_status take_feature_type(const source_options *form, char *const *types, sparse_matrix *m) {
    enum { MOST_LISTED = 12 };
    const char *wanted = form->feature_type ? form->feature_type : GENE_EXPRESSION;
    mfgmix_status status = MFGMIX_OK;
    name_set present = {0};
    size_t matches = 0;
    for (size_t d = 0; !status && d < m->n_columns; d++) {
        const char *type = types ? types[d] : GENE_EXPRESSION;
        name_set_add(&present, type, &status);
        matches += !strcasecmp(type, wanted);
    }
    text list = {0};
    for (size_t i = 0; !status && i < min_size(present.count, MOST_LISTED); i++)
        text_print(&list, "%s'%s'", i ? ", " : "", present.name[i]);
    /* A model with as many features as the file has was fitted to all its types. */
    bool takes_all =
        form->feature_type
            ? !strcasecmp(wanted, "all")
            : present.count == 1 || (form->model && form->model->n_features == m->n_columns);
    if (!status && !takes_all && matches == 0)
        status = bad_input("%s: has no features of the type '%s'; give --feature-type with one of "
                           "%s, or all",
                           m->path, wanted, text_string(&list));
    if (!status && !takes_all && types && matches < m->n_columns) {
        notice(NOTICE_NOTE,
               "%s: has features of the types %s; taking the %zu of '%s' (see --feature-type)",
               m->path, text_string(&list), matches, wanted);
        status = drop_others(wanted, types, m);
    }
    text_free(&list);
    name_set_free(&present);
    return status ? status : make_names_distinct(m->path, m->column_name, m->n_columns);
}
