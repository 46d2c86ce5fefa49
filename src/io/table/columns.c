#include "io/table/columns.h"

#include <string.h>
#include <strings.h>

#include "base/bounds.h"
#include "base/text.h"

static int compare_names(const void *a, const void *b) {
    const named_column *x = a, *y = b;
    int order = strcasecmp(x->name, y->name);
    return order ? order : (x->column > y->column) - (x->column < y->column);
}

mfgmix_status name_columns(table *t) {
    const source *in = &t->data;
    mfgmix_status status = MFGMIX_OK;
    t->column_name = allocate(in->n_columns, sizeof(char *), &status);
    t->by_name = allocate(in->n_columns, sizeof *t->by_name, &status);
    for (size_t i = 0; !status && i < in->n_columns; i++) {
        t->column_name[i] = in->column_name && *in->column_name[i]
                                ? copy_string(in->column_name[i], &status)
                                : format_string(&status, "V%zu", i + 1);
        t->by_name[i] = (named_column){t->column_name[i], i};
    }
    if (!status)
        qsort(t->by_name, in->n_columns, sizeof *t->by_name, compare_names);
    return status;
}

static mfgmix_status duplicate_name(const table *t, size_t first, size_t second) {
    return bad_input("%s: columns %zu and %zu have the duplicate name '%s'; rename one, choose "
                     "others with --columns, or give --header no if that row is data",
                     t->data.path, min_size(first, second) + 1, max_size(first, second) + 1,
                     t->column_name[first]);
}

/* The part of the index that has the name in any ASCII case. */
static range names_like(const table *t, const char *name) {
    size_t low = 0, high = t->data.n_columns, count = 0;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (strcasecmp(t->by_name[middle].name, name) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    while (low + count < t->data.n_columns && !strcasecmp(t->by_name[low + count].name, name))
        count++;
    return (range){low, count};
}

static size_t find_in_other_case(const table *t, const char *name) {
    bool is_ascii = true;
    for (const char *at = name; *at; at++)
        is_ascii = is_ascii && (unsigned char)*at < 0x80;
    range like = is_ascii ? names_like(t, name) : (range){0, t->data.n_columns};
    size_t found = NO_COLUMN, matches = 0;
    for (size_t i = like.first; i < like.first + like.count; i++)
        if (same_but_for_case(t->by_name[i].name, name)) {
            found = t->by_name[i].column;
            matches++;
        }
    return matches == 1 ? found : NO_COLUMN;
}

static mfgmix_status find_exactly(const table *t, const char *name, size_t *column) {
    range like = names_like(t, name);
    *column = NO_COLUMN;
    for (size_t i = like.first; i < like.first + like.count; i++) {
        if (strcmp(t->by_name[i].name, name) != 0)
            continue;
        if (*column != NO_COLUMN)
            return duplicate_name(t, *column, t->by_name[i].column);
        *column = t->by_name[i].column;
    }
    return MFGMIX_OK;
}

mfgmix_status find_column(const table *t, const char *name, size_t *column) {
    mfgmix_status status = find_exactly(t, name, column);
    if (status || *column != NO_COLUMN)
        return status;
    char *clean = clean_word(name, &status);
    if (!status)
        status = find_exactly(t, clean, column);
    if (!status && *column == NO_COLUMN)
        *column = find_in_other_case(t, clean);
    free(clean);
    return status;
}

mfgmix_status find_columns(const table *t, const char *item, range *columns) {
    size_t first = NO_COLUMN, last = NO_COLUMN;
    mfgmix_status status = find_column(t, item, &first);
    *columns = (range){first, first != NO_COLUMN};
    for (const char *colon = item; !status && !columns->count && (colon = strchr(colon, ':'));) {
        char *head = format_string(&status, "%.*s", (int)(colon++ - item), item);
        if (!status)
            status = find_column(t, head, &first);
        free(head);
        if (!status && first != NO_COLUMN)
            status = find_column(t, colon, &last);
        if (status || first == NO_COLUMN || last == NO_COLUMN)
            continue;
        if (last < first)
            return bad_input("%s: the range '%s' runs backwards, from column %zu to column %zu",
                             t->data.path, item, first + 1, last + 1);
        *columns = (range){first, last - first + 1};
    }
    return status;
}

mfgmix_status no_such_column(const table *t, const char *name, const char *wanted_by) {
    size_t nearest = 0, least = SIZE_MAX;
    for (size_t i = 0; i < min_size(t->data.n_columns, 100000); i++) {
        size_t distance = edit_distance(name, t->column_name[i]);
        nearest = distance < least ? i : nearest;
        least = min_size(least, distance);
    }
    if (t->data.n_columns == 0)
        return bad_input("%s: has no column '%s', which %s", t->data.path, name, wanted_by);
    return bad_input("%s: has no column%s '%s', which %s; the nearest is '%s'", t->data.path,
                     strchr(name, ':') ? " or range of columns" : "", name, wanted_by,
                     t->column_name[nearest]);
}

static void exclude_namesakes(const table *t, const char *name, bool *taken, bool *found) {
    range like = names_like(t, name);
    for (size_t i = like.first; i < like.first + like.count; i++)
        if (!strcmp(t->by_name[i].name, name))
            taken[t->by_name[i].column] = *found = true;
}

/* Marks each listed column as taken and, with `as_features`, appends it to the features. */
static mfgmix_status take_listed(table *t, const char *list, bool as_features, bool *taken) {
    mfgmix_status status = MFGMIX_OK;
    size_t count = 0;
    char **items = split_list(list, &count, &status);
    for (size_t i = 0; !status && i < count; i++) {
        bool done = !*items[i];
        range columns = {0, 0};
        if (!as_features)
            exclude_namesakes(t, items[i], taken, &done);
        if (!done)
            status = find_columns(t, items[i], &columns);
        if (!status && !done && !columns.count)
            status = no_such_column(t, items[i],
                                    as_features ? "--columns names" : "--exclude-columns names");
        for (size_t c = columns.first; !status && c - columns.first < columns.count; c++) {
            if (as_features && !taken[c])
                t->feature_column[t->n_features++] = c;
            taken[c] = true;
        }
    }
    free_strings(items, count);
    return status;
}

mfgmix_status mark_excluded(table *t, const char *list, bool *excluded) {
    return take_listed(t, list, false, excluded);
}

static bool is_numbered_in_order(const schema *model) {
    uint64_t number = 0;
    for (size_t d = 0; d < model->n_features; d++)
        if (!*model->feature_name[d] || !parse_count(model->feature_name[d] + 1, &number) ||
            number != d + 1)
            return false;
    return true;
}

/* Stops at the first feature that has no column of its own, and gives it as `absent`. */
static mfgmix_status find_features(const table *t, const schema *model, size_t *columns,
                                   size_t *absent) {
    mfgmix_status status = MFGMIX_OK;
    bool *claimed = allocate(t->data.n_columns, sizeof *claimed, &status);
    for (*absent = 0; !status && *absent < model->n_features; ++*absent) {
        size_t *column = &columns[*absent];
        status = find_column(t, model->feature_name[*absent], column);
        if (status || *column == NO_COLUMN || claimed[*column])
            break;
        claimed[*column] = true;
    }
    free(claimed);
    return status;
}

/* By name where both sides have names, and otherwise by position. */
static mfgmix_status match_model(const schema *model, table *t) {
    mfgmix_status status = MFGMIX_OK;
    size_t absent = 0, *columns = allocate(model->n_features, sizeof *columns, &status);
    if (!status)
        status = find_features(t, model, columns, &absent);
    bool named = t->data.column_name != NULL, same_count = t->n_features == model->n_features;
    bool a_selection = !model->named && !same_count && !is_numbered_in_order(model);
    if (!status && absent == model->n_features && (named || a_selection || !model->n_features)) {
        free(t->feature_column);
        t->feature_column = columns;
        t->n_features = model->n_features;
        return MFGMIX_OK;
    }
    free(columns);
    if (status)
        return status;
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

/* Only the names of features must differ: a form may well ask "Why?" twice. */
static mfgmix_status check_distinct(const table *t) {
    const bool *used = t->data.column_used;
    for (size_t i = 0; i < t->data.n_columns; i++) {
        named_column a = t->by_name[i];
        for (size_t j = i + 1; used[a.column] && j < t->data.n_columns; j++) {
            named_column b = t->by_name[j];
            if (strcasecmp(a.name, b.name) != 0)
                break;
            if (used[b.column] && !strcmp(a.name, b.name))
                return duplicate_name(t, a.column, b.column);
        }
    }
    return MFGMIX_OK;
}

static mfgmix_status pick_features(const table_request *request, table *t, bool *taken) {
    const column_declaration *declared = t->data.declared;
    mfgmix_status status = MFGMIX_OK;
    if (request->exclude_columns)
        status = mark_excluded(t, request->exclude_columns, taken);
    if (!status && request->columns)
        status = take_listed(t, request->columns, true, taken);
    for (size_t column = 0; !status && !request->columns && column < t->data.n_columns; column++)
        if (!taken[column] && (!declared || declared[column].role == COLUMN_FEATURE ||
                               declared[column].role >= COLUMN_CONTINUOUS))
            t->feature_column[t->n_features++] = column;
    if (!status && request->model && !request->long_columns)
        status = match_model(request->model, t);
    if (!status && (t->n_features + t->n_numeric == 0 || t->n_features > MAX_FEATURES))
        return bad_input("%s: %zu columns are left as features; the limit is 1 to %d; choose them "
                         "with --columns",
                         t->data.path, t->n_features, MAX_FEATURES);
    return status;
}

mfgmix_status choose_features(const table_request *request, table *t) {
    size_t n = t->data.n_columns;
    mfgmix_status status = MFGMIX_OK;
    bool *taken = allocate(n, sizeof *taken, &status);
    free(t->feature_column);
    t->n_features = 0;
    t->feature_column = allocate(n, sizeof *t->feature_column, &status);
    free(t->data.column_used);
    bool *used = t->data.column_used = allocate(n, sizeof *used, &status);
    for (size_t i = 0; !status && i < t->n_companions; i++)
        if (t->companions[i]->in == &t->data && t->companions[i]->column != NO_COLUMN)
            taken[t->companions[i]->column] = used[t->companions[i]->column] = true;
    if (!status && !request->opened)
        status = pick_features(request, t, taken);
    free(taken);
    t->features_in_run = true;
    t->data.first_feature = t->n_features ? n : 0;
    for (size_t d = 0; !status && d < t->n_features; d++) {
        used[t->feature_column[d]] = true;
        t->data.first_feature = min_size(t->data.first_feature, t->feature_column[d]);
        t->features_in_run &= t->feature_column[d] == t->feature_column[0] + d;
    }
    return status ? status : check_distinct(t);
}
