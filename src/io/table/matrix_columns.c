#include "io/table/matrix_columns.h"

#include "base/text.h"
#include "io/sparse/names.h"
#include "io/table/columns.h"

static int32_t *all_dropped(size_t count, mfgmix_status *status) {
    int32_t *new_column = allocate(count, sizeof *new_column, status);
    for (size_t c = 0; !*status && c < count; c++)
        new_column[c] = -1;
    return new_column;
}

static void rename_columns(sparse_matrix *m, char **names, size_t count) {
    free_strings(m->column_name, m->n_columns);
    m->column_name = names;
    m->n_columns = count;
}

/* Lists and ranges mean what they do in a table with this header. */
static mfgmix_status take_listed(const table_request *request, sparse_matrix *m) {
    table_request lists = {.path = request->path,
                           .columns = request->columns,
                           .exclude_columns = request->exclude_columns};
    table header = {
        .data = {.path = m->path, .n_columns = m->n_columns, .column_name = m->column_name}};
    mfgmix_status status = name_columns(&header);
    if (!status)
        status = choose_features(&lists, &header);
    int32_t *new_column = all_dropped(m->n_columns, &status);
    char **names = allocate(header.n_features, sizeof *names, &status);
    for (size_t d = 0; !status && d < header.n_features; d++) {
        new_column[header.feature_column[d]] = (int32_t)d;
        names[d] = copy_string(header.column_name[header.feature_column[d]], &status);
    }
    if (!status)
        status = matrix_renumber(m, new_column);
    rename_columns(m, names, names ? header.n_features : 0);
    free(new_column);
    header.data.column_name = NULL;
    table_close(&header);
    return status;
}

static void report_matches(const schema *model, const sparse_matrix *m, size_t matched,
                           const bool *found) {
    size_t absent = model->n_features - matched, extra = m->n_columns - matched, example = 0;
    while (absent && found[example])
        example++;
    if (absent && m->lists_columns)
        notice(NOTICE_WARNING,
               "%s: lacks %zu of the model's %zu features, such as '%s'; each is 0 in every row",
               m->path, absent, model->n_features, model->feature_name[example]);
    if (extra)
        notice(NOTICE_NOTE, "%s: %zu feature%s that the model does not have %s left out", m->path,
               extra, plural(extra), extra == 1 ? "is" : "are");
}

/* Returns how many columns have a feature of their name. */
static size_t match_names(const schema *model, const sparse_matrix *m, int32_t *new_column,
                          bool *found, mfgmix_status *status) {
    name_set known = {0};
    size_t matched = 0;
    for (size_t d = 0; !*status && d < model->n_features; d++) {
        char *name = plain_word(model->feature_name[d], status);
        if (name && name_set_add(&known, name, status) != d && !*status)
            *status = bad_input("the model has two features named '%s'", name);
        free(name);
    }
    for (size_t c = 0; !*status && c < m->n_columns; c++) {
        char *made_up = m->column_name ? NULL : format_string(status, "V%zu", c + 1);
        const char *name = m->column_name ? m->column_name[c] : made_up;
        size_t d = name ? name_set_find(&known, name) : NO_SUCH_NAME;
        free(made_up);
        if (d != NO_SUCH_NAME) {
            new_column[c] = (int32_t)d;
            found[d] = true;
            matched++;
        }
    }
    name_set_free(&known);
    return matched;
}

static mfgmix_status match_positions(const schema *model, const sparse_matrix *m) {
    bool has_indices = !m->lists_columns && m->is_numbered;
    if (m->column_name && !m->is_numbered && (model->named || !m->lists_columns))
        return bad_input("%s: has none of the model's features: it has '%s', for instance, and the "
                         "model '%s'",
                         m->path, m->column_name[0], model->feature_name[0]);
    if (has_indices ? m->n_columns > model->n_features : m->n_columns != model->n_features)
        return bad_input("%s: has %zu features, but the model has %zu, and without names on both "
                         "sides they are matched by position",
                         m->path, m->n_columns, model->n_features);
    if (m->column_name || model->named)
        notice(NOTICE_NOTE, "%s: columns are matched to the model's features by position", m->path);
    return MFGMIX_OK;
}

static mfgmix_status match_model(const schema *model, sparse_matrix *m) {
    mfgmix_status status = MFGMIX_OK;
    int32_t *new_column = all_dropped(m->n_columns, &status);
    bool *found = allocate(model->n_features, sizeof *found, &status);
    size_t matched = match_names(model, m, new_column, found, &status);
    /* Made-up names match only those of a model that was fitted on some of the same columns. */
    bool by_name = m->column_name ? matched > 0 : model->named && matched == model->n_features;
    if (!status && by_name)
        report_matches(model, m, matched, found);
    if (!status)
        status = by_name ? matrix_renumber(m, new_column) : match_positions(model, m);
    rename_columns(m, NULL, model->n_features);
    free(new_column);
    free(found);
    return status;
}

mfgmix_status choose_matrix_columns(const table_request *request, sparse_matrix *m) {
    mfgmix_status status =
        request->columns || request->exclude_columns ? take_listed(request, m) : MFGMIX_OK;
    return !status && request->model ? match_model(request->model, m) : status;
}
