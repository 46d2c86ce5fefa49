/* Which columns of the input are the features. */
#include <string.h>

#include "base/bounds.h"
#include "base/text.h"
#include "io/source/words.h"
#include "io/table/table.h"

#define NOT_FOUND SIZE_MAX

typedef struct {
    const char *name;
    size_t column;
} named_column;

typedef struct {
    const table *t;
    named_column *sorted;
    bool *taken;
} directory;

mfgmix_status name_columns(table *t) {
    const source *in = &t->data;
    mfgmix_status status = MFGMIX_OK;
    t->column_name = allocate(in->n_columns, sizeof(char *), &status);
    for (size_t i = 0; !status && i < in->n_columns; i++)
        t->column_name[i] = in->column_name && *in->column_name[i]
                                ? copy_string(in->column_name[i], &status)
                                : format_string(&status, "V%zu", i + 1);
    return status;
}

static int compare_names(const void *a, const void *b) {
    return strcmp(((const named_column *)a)->name, ((const named_column *)b)->name);
}

static mfgmix_status sort_names(directory *d) {
    const table *t = d->t;
    for (size_t i = 0; i < t->data.n_columns; i++)
        d->sorted[i] = (named_column){t->column_name[i], i};
    qsort(d->sorted, t->data.n_columns, sizeof *d->sorted, compare_names);
    for (size_t i = 1; i < t->data.n_columns; i++) {
        named_column a = d->sorted[i - 1], b = d->sorted[i];
        if (!strcmp(a.name, b.name))
            return bad_input("%s: columns %zu and %zu have the duplicate name '%s'; rename one, or "
                             "give --header no if that row is data",
                             t->data.path, min_size(a.column, b.column) + 1,
                             max_size(a.column, b.column) + 1, a.name);
    }
    return MFGMIX_OK;
}

static size_t find_column(const directory *d, const char *name) {
    named_column key = {name, 0};
    const named_column *found =
        bsearch(&key, d->sorted, d->t->data.n_columns, sizeof key, compare_names);
    return found ? found->column : NOT_FOUND;
}

static mfgmix_status no_such_column(const table *t, const char *name, const char *wanted_by) {
    size_t nearest = 0, least = SIZE_MAX;
    for (size_t i = 0; i < min_size(t->data.n_columns, 100000); i++) {
        size_t distance = edit_distance(name, t->column_name[i]);
        nearest = distance < least ? i : nearest;
        least = min_size(least, distance);
    }
    return bad_input("%s: has no column '%s', which %s; the nearest is '%s'", t->data.path, name,
                     wanted_by, t->column_name[nearest]);
}

/* Marks each listed column as taken and, with `as_features`, appends it to the features. */
static mfgmix_status take_listed(directory *d, const char *list, bool as_features, table *t) {
    mfgmix_status status = MFGMIX_OK;
    size_t count = 0;
    char **names = split_list(list, &count, &status);
    for (size_t i = 0; !status && i < count; i++) {
        char *clean = clean_word(names[i], &status);
        size_t column = status ? NOT_FOUND : find_column(d, clean);
        free(clean);
        if (status || !*names[i])
            continue;
        if (column == NOT_FOUND) {
            status = no_such_column(t, names[i],
                                    as_features ? "--columns names" : "--exclude-columns names");
            break;
        }
        if (as_features && !d->taken[column])
            t->feature_column[t->n_features++] = column;
        d->taken[column] = true;
    }
    free_strings(names, count);
    return status;
}

static bool is_numbered_in_order(const schema *model) {
    uint64_t number = 0;
    for (size_t d = 0; d < model->n_features; d++)
        if (!parse_count(model->feature_name[d] + 1, &number) || number != d + 1)
            return false;
    return true;
}

/* By name where both sides have names, and otherwise by position. */
static mfgmix_status match_model(const directory *d, const schema *model, table *t) {
    size_t absent = NOT_FOUND;
    for (size_t f = model->n_features; f-- > 0;)
        if (find_column(d, model->feature_name[f]) == NOT_FOUND)
            absent = f;
    bool named = t->data.column_name != NULL, same_count = t->n_features == model->n_features;
    bool a_selection = !model->named && !same_count && !is_numbered_in_order(model);
    if (absent == NOT_FOUND && (named || a_selection)) {
        t->n_features = model->n_features;
        for (size_t f = 0; f < model->n_features; f++)
            t->feature_column[f] = find_column(d, model->feature_name[f]);
        return MFGMIX_OK;
    }
    if (named && model->named)
        return no_such_column(t, model->feature_name[absent], "the model needs");
    if (!same_count)
        return bad_input("%s: has %zu columns of data, but the model has %zu features, and without "
                         "names on both sides they are matched by position",
                         t->data.path, t->n_features, model->n_features);
    if (named || model->named)
        notice(NOTICE_NOTE, "%s: columns are matched to the model's features by position",
               t->data.path);
    return MFGMIX_OK;
}

mfgmix_status choose_columns(const table_request *request, table *t) {
    size_t n = t->data.n_columns;
    mfgmix_status status = MFGMIX_OK;
    directory d = {t, NULL, NULL};
    d.sorted = allocate(n, sizeof *d.sorted, &status);
    d.taken = allocate(n, sizeof *d.taken, &status);
    t->feature_column = allocate(n, sizeof *t->feature_column, &status);
    if (!status)
        status = sort_names(&d);
    if (!status && t->labels.in == &t->data)
        d.taken[t->labels.column] = true;
    if (!status && t->weights.in == &t->data)
        d.taken[t->weights.column] = true;
    if (!status && request->exclude_columns)
        status = take_listed(&d, request->exclude_columns, false, t);
    if (!status && request->columns)
        status = take_listed(&d, request->columns, true, t);
    for (size_t column = 0; !status && !request->columns && column < n; column++)
        if (!d.taken[column])
            t->feature_column[t->n_features++] = column;
    if (!status && request->model)
        status = match_model(&d, request->model, t);
    if (!status && (t->n_features == 0 || t->n_features > MAX_FEATURES))
        status = bad_input("%s: %zu columns are left as features; the limit is 1 to %d",
                           t->data.path, t->n_features, MAX_FEATURES);
    free(d.sorted);
    free(d.taken);
    return status;
}
