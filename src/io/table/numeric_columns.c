#include "io/table/numeric_columns.h"

#include "io/table/columns.h"
#include "io/table/companions.h"

/* What is to become of a column. */
typedef enum { LEFT_ALONE, MAY_BE_FEATURE, EXCLUDED, CONTINUOUS, COUNTED } column_fate;

static const char *option_of(column_fate fate) {
    return fate == CONTINUOUS ? "continuous" : "counts";
}

static bool is_companion(const table *t, size_t column) {
    for (size_t i = 0; i < t->n_companions; i++)
        if (t->companions[i]->in == &t->data && t->companions[i]->column == column)
            return true;
    return false;
}

/* A range passes over the columns that have another use. */
static mfgmix_status mark_column(const table *t, size_t column, bool is_named, column_fate fate,
                                 column_fate *fates) {
    const bool is_taken = fates[column] == EXCLUDED || is_companion(t, column);
    if (fates[column] >= CONTINUOUS && fates[column] != fate)
        return bad_input("%s: column '%s' is in both --continuous and --counts", t->data.path,
                         t->column_name[column]);
    if (is_taken && is_named)
        return bad_input("%s: --%s makes column '%s' a feature, but another option %s",
                         t->data.path, option_of(fate), t->column_name[column],
                         fates[column] == EXCLUDED ? "leaves it out" : "has taken it");
    fates[column] = is_taken ? fates[column] : fate;
    return MFGMIX_OK;
}

static mfgmix_status mark_listed(const table *t, const char *list, column_fate fate,
                                 column_fate *fates) {
    mfgmix_status status = MFGMIX_OK;
    size_t count = 0;
    char **items = list && !says_all(list) ? split_list(list, &count, &status) : NULL;
    for (size_t i = 0; !status && i < count; i++) {
        range columns = {0, 0};
        status = find_columns(t, items[i], &columns);
        if (!status && !columns.count && *items[i])
            status = no_such_column(t, items[i],
                                    fate == CONTINUOUS ? "--continuous names" : "--counts names");
        for (size_t c = columns.first; !status && c < columns.first + columns.count; c++)
            status = mark_column(t, c, columns.count == 1, fate, fates);
    }
    free_strings(items, count);
    return status;
}

/* Beside a matrix, the lists of columns speak of the matrix. */
static mfgmix_status mark_features(const table_request *request, table *t, column_fate *fates) {
    const column_declaration *declared = t->data.declared;
    const size_t n = t->data.n_columns;
    mfgmix_status status = MFGMIX_OK;
    bool *excluded = allocate(n, sizeof *excluded, &status);
    if (!status && !request->opened)
        status = choose_features(request, t);
    if (!status && !request->opened && request->exclude_columns)
        status = mark_excluded(t, request->exclude_columns, excluded);
    for (size_t c = 0; !status && c < n; c++)
        if (excluded[c])
            fates[c] = EXCLUDED;
        else if (request->opened && declared && declared[c].role >= COLUMN_CONTINUOUS &&
                 !is_companion(t, c))
            fates[c] = MAY_BE_FEATURE;
    for (size_t d = 0; !status && d < t->n_features; d++)
        fates[t->feature_column[d]] = MAY_BE_FEATURE;
    free(excluded);
    return status;
}

static mfgmix_status mark_by_options(const table_request *request, table *t, column_fate *fates) {
    const bool all_continuous = says_all(request->continuous),
               all_counts = says_all(request->counts);
    if (all_continuous && all_counts)
        return bad_input("only one of --continuous and --counts can be all");
    if ((all_continuous || all_counts) && request->opened)
        return bad_input(
            "%s: is a sparse matrix, whose entries are states, or counts under --family "
            "multinomial; --%s can only name the columns beside it",
            t->data.path, all_counts ? "counts" : "continuous");
    mfgmix_status status = mark_features(request, t, fates);
    if (!status)
        status = mark_listed(t, request->continuous, CONTINUOUS, fates);
    if (!status)
        status = mark_listed(t, request->counts, COUNTED, fates);
    for (size_t c = 0; !status && c < t->data.n_columns; c++) {
        const column_role role = t->data.declared ? t->data.declared[c].role : COLUMN_FEATURE;
        if (fates[c] == MAY_BE_FEATURE &&
            (all_continuous || all_counts || role >= COLUMN_CONTINUOUS))
            fates[c] =
                all_continuous || (!all_counts && role == COLUMN_CONTINUOUS) ? CONTINUOUS : COUNTED;
    }
    return status;
}

static mfgmix_status add_marked(table *t, const column_fate *fates) {
    mfgmix_status status = MFGMIX_OK;
    for (column_fate fate = CONTINUOUS; fate <= COUNTED; fate++)
        for (size_t c = 0; !status && c < t->data.n_columns; c++)
            if (fates[c] == fate)
                status = t->n_numeric < MAX_NUMERIC
                             ? add_numeric_side(t, c, fate == COUNTED ? AS_COUNT : AS_CONTINUOUS)
                             : bad_input("%s: the limit is %d continuous features and counts",
                                         t->data.path, MAX_NUMERIC);
    return status;
}

static mfgmix_status add_of_model(const numeric_features *numeric, table *t) {
    mfgmix_status status = MFGMIX_OK;
    for (size_t j = 0; !status && j < numeric->count; j++) {
        size_t column = NO_COLUMN;
        status = find_column(t, numeric->name[j], &column);
        if (!status && column == NO_COLUMN)
            status = no_such_column(t, numeric->name[j], "the model needs");
        if (!status)
            status =
                add_numeric_side(t, column, j < numeric->n_continuous ? AS_CONTINUOUS : AS_COUNT);
    }
    return status;
}

mfgmix_status add_numeric_columns(const table_request *request, table *t) {
    if (request->model)
        return add_of_model(&request->model->numeric, t);
    bool any = request->continuous || request->counts;
    for (size_t c = 0; t->data.declared && c < t->data.n_columns; c++)
        any |= t->data.declared[c].role >= COLUMN_CONTINUOUS;
    if (!any)
        return MFGMIX_OK;
    if (request->family == FAMILY_MULTINOMIAL || request->height)
        return bad_input("continuous features and --counts cannot be combined with %s",
                         request->height ? "--shape" : "--family multinomial");
    mfgmix_status status = MFGMIX_OK;
    column_fate *fates = allocate(t->data.n_columns, sizeof *fates, &status);
    if (!status)
        status = mark_by_options(request, t, fates);
    if (!status)
        status = add_marked(t, fates);
    free(fates);
    return status;
}

mfgmix_status name_numeric_features(const table *t, numeric_features *numeric) {
    size_t n_counts = 0;
    for (size_t i = 0; i < t->n_sides; i++)
        n_counts += t->sides[i]->role == AS_COUNT;
    mfgmix_status status = numeric_create(t->n_numeric - n_counts, n_counts, numeric);
    for (size_t j = 0; !status && j < numeric->count; j++) {
        const row_values *values = t->sides[t->n_sides - t->n_numeric + j];
        const char *label = t->data.declared ? t->data.declared[values->column].label : NULL;
        numeric->name[j] = copy_string(values->name, &status);
        if (label && *label)
            numeric->label[j] = clean_word(label, &status);
    }
    return status;
}
