#include "io/table/companions.h"

#include <string.h>
#include <unistd.h>

#include "base/text.h"
#include "io/hdf5/read.h"
#include "io/table/columns.h"
#include "io/table/detect.h"

static bool input_has_dataset(const table *t, const char *name) {
    h5_file file = {0};
    bool found = !strcmp(t->data.format, "HDF5") && !h5_open(t->data.path, &file) &&
                 h5_has_dataset(&file, name);
    h5_close(&file);
    return found;
}

static mfgmix_status use_column(table *t, size_t column, row_values *values) {
    mfgmix_status status = MFGMIX_OK;
    values->in = &t->data;
    values->column = column;
    values->name =
        copy_string(column == NO_COLUMN ? t->data.row_title : t->column_name[column], &status);
    return status;
}

/* Opens values->file if that is set, and otherwise the input's dataset `name`. */
static mfgmix_status open_own(const table_request *request, table *t, const char *option,
                              const char *name, row_values *values) {
    source_options form = {.dataset = values->file ? NULL : name,
                           .encoding = values->file ? request->form.encoding : NULL,
                           .decimal = request->form.decimal,
                           .single_column = true};
    mfgmix_status status = MFGMIX_OK;
    values->in = &values->own;
    values->name = copy_string(values->file ? option : name, &status);
    if (!status)
        status = source_open(values->file ? values->file : t->data.path, &form, &values->own);
    if (!status && values->own.n_columns != 1)
        return bad_input("--%s: '%s' has %zu columns; it must have one value for each row", option,
                         name, values->own.n_columns);
    return status;
}

static size_t column_in_role(const table *t, column_role role) {
    for (size_t column = 0; t->data.declared && column < t->data.n_columns; column++)
        if (t->data.declared[column].role == role)
            return column;
    return NO_COLUMN;
}

/* Labels or weights. A name that is exactly a column's, a dataset's or a file's comes before a
   column in another letter case. */
static mfgmix_status open_values(const table_request *request, table *t, row_values *values) {
    bool are_labels = values == &t->labels;
    const char *option = are_labels ? "labels" : "weights";
    const char *name = are_labels ? request->labels : request->weights;
    const char *folder = are_labels ? request->labels_folder : request->weights_folder;
    size_t column = name ? NO_COLUMN : column_in_role(t, are_labels ? COLUMN_LABEL : COLUMN_WEIGHT);
    if (column != NO_COLUMN) {
        notice(NOTICE_NOTE, "%s: using its column '%s' as the %s", t->data.path,
               t->column_name[column], option);
        return use_column(t, column, values);
    }
    if (!name && t->data.is_converted && input_has_dataset(t, option)) {
        notice(NOTICE_NOTE, "%s: using the %s stored in it", t->data.path, option);
        return open_own(request, t, option, option, values);
    }
    mfgmix_status status = name ? find_column(t, name, &column) : MFGMIX_OK;
    if (status || !name)
        return status;
    if (column != NO_COLUMN && !strcmp(t->column_name[column], name))
        return use_column(t, column, values);
    if (input_has_dataset(t, name))
        return open_own(request, t, option, name, values);
    bool relative = folder && name[0] != '/';
    char *file =
        format_string(&status, "%s%s%s", relative ? folder : "", relative ? "/" : "", name);
    if (!status && access(file, F_OK) == 0) {
        values->file = file;
        return open_own(request, t, option, name, values);
    }
    free(file);
    if (!status && column == NO_COLUMN)
        return bad_input("--%s: '%s' is not a column or dataset of %s, nor a file", option, name,
                         t->data.path);
    return status ? status : use_column(t, column, values);
}

/* What one option asks for. */
typedef struct {
    const char *option;
    bool is_id, optional;
    side_role role;
    tristate is_factor;
} wish;

static row_values *append_values(table *t, const wish *w, mfgmix_status *status) {
    row_values ***list = w->is_id ? &t->ids : &t->sides;
    size_t *count = w->is_id ? &t->n_ids : &t->n_sides, capacity = *count;
    *list = reserve((void *)*list, &capacity, *count + 1, sizeof(row_values *), status);
    row_values *values = allocate(1, sizeof *values, status);
    if (*status)
        return NULL;
    *values = (row_values){.role = w->role, .is_factor = w->is_factor};
    return (*list)[(*count)++] = values;
}

static bool is_predictor(side_role role) {
    return role == AS_COVARIATE || role == AS_GROUP;
}

/* A column may be both an id and a cluster, but is one term of a regression only once. */
static bool is_repeated(const table *t, const wish *w, const char *name) {
    for (size_t i = 0; i < (w->is_id ? t->n_ids : t->n_sides); i++) {
        const row_values *other = (w->is_id ? t->ids : t->sides)[i];
        bool same_use =
            other->role == w->role || (is_predictor(other->role) && is_predictor(w->role));
        if (same_use && same_but_for_case(other->name, name) &&
            (!strcmp(other->name, name) || !w->option))
            return true;
    }
    return false;
}

static mfgmix_status add_column(table *t, const wish *w, size_t column) {
    mfgmix_status status = MFGMIX_OK;
    if (column != NO_COLUMN && is_repeated(t, w, t->column_name[column]))
        return status;
    row_values *values = append_values(t, w, &status);
    return status ? status : use_column(t, column, values);
}

static mfgmix_status add_item(const table_request *request, table *t, const wish *w,
                              const char *item) {
    range columns = {0, 0};
    mfgmix_status status = find_columns(t, item, &columns);
    for (size_t i = 0; !status && i < columns.count; i++)
        status = add_column(t, w, columns.first + i);
    if (status || columns.count)
        return status;
    if (t->data.row_title && !strcmp(item, t->data.row_title))
        return add_column(t, w, NO_COLUMN);
    if (input_has_dataset(t, item)) {
        row_values *values = append_values(t, w, &status);
        return status ? status
                      : open_own(request, t, w->option ? w->option : "covariates", item, values);
    }
    if (w->optional)
        return MFGMIX_OK;
    char *wanted_by = w->option ? format_string(&status, "--%s names", w->option) : NULL;
    if (!status)
        status = no_such_column(t, item, wanted_by ? wanted_by : "the model needs as a covariate");
    free(wanted_by);
    return status;
}

static mfgmix_status add_list(const table_request *request, table *t, wish w, const char *list) {
    mfgmix_status status = MFGMIX_OK;
    size_t count = 0, before = t->n_sides;
    char **items = list ? split_list(list, &count, &status) : NULL;
    for (size_t i = 0; !status && i < count; i++)
        if (*items[i])
            status = add_item(request, t, &w, items[i]);
    free_strings(items, count);
    if (!status && (w.role == AS_GROUP || w.role == AS_STRATUM) && t->n_sides > before + 1)
        return bad_input("--%s takes one column; make one that combines them", w.option);
    return status;
}

static mfgmix_status add_ids(const table_request *request, table *t) {
    const wish w = {.option = "id", .is_id = true, .optional = request->ids_optional};
    mfgmix_status status = add_list(request, t, w, request->ids);
    if (status || t->n_ids)
        return status;
    for (size_t column = 0; !status && t->data.declared && column < t->data.n_columns; column++)
        if (t->data.declared[column].role == COLUMN_ID)
            status = add_column(t, &w, column);
    if (!status && !t->n_ids && t->data.row_title && !t->data.row_names_optional)
        status = add_column(t, &w, NO_COLUMN);
    return status;
}

/* A model's covariates are read as it read them, and go by its names for them. */
static mfgmix_status add_model_covariates(const table_request *request, table *t) {
    const design *terms = &request->model->covariates;
    mfgmix_status status = MFGMIX_OK;
    for (size_t j = 0; !status && j < terms->n_slopes; j++) {
        wish w = {.role = AS_COVARIATE, .is_factor = *terms->level[j] ? YES : NO};
        if (!is_repeated(t, &w, terms->column[j]))
            status = add_item(request, t, &w, terms->column[j]);
        for (size_t i = 0; !status && i < t->n_sides; i++)
            if (same_but_for_case(t->sides[i]->name, terms->column[j])) {
                free(t->sides[i]->name);
                t->sides[i]->name = copy_string(terms->column[j], &status);
            }
    }
    return status;
}

static mfgmix_status mark_factors(const table_request *request, table *t) {
    mfgmix_status status = MFGMIX_OK;
    size_t count = 0;
    char **items = split_list(request->factors, &count, &status);
    for (size_t i = 0; !status && i < count; i++) {
        range columns = {0, 0};
        status = find_columns(t, items[i], &columns);
        bool found = !*items[i];
        for (size_t j = 0; !status && j < t->n_sides; j++) {
            row_values *side = t->sides[j];
            if (side->in == &t->data ? side->column - columns.first < columns.count
                                     : !strcmp(side->name, items[i])) {
                side->is_factor = YES;
                found = true;
            }
        }
        if (!status && !found)
            status = bad_input("--factors: '%s' is not among the covariates or outcomes; name it "
                               "there too",
                               items[i]);
    }
    free_strings(items, count);
    return status;
}

/* Clusters or strata. A converted file brings its own, as it does its weights. */
static mfgmix_status add_design_columns(const table_request *request, table *t, side_role role) {
    wish w = {.option = role == AS_CLUSTER ? "cluster" : "strata", .role = role, .is_factor = YES};
    const char *list = role == AS_CLUSTER ? request->cluster : request->strata;
    if (list || !t->data.is_converted)
        return add_list(request, t, w, list);
    h5_file file = {0};
    mfgmix_status status = h5_open(t->data.path, &file);
    char *names = status ? NULL : h5_text(&file, w.option), *rest = NULL;
    h5_close(&file);
    if (names)
        notice(NOTICE_NOTE, "%s: using the %s stored in it", t->data.path,
               role == AS_CLUSTER ? "clusters" : "strata");
    for (char *name = names ? strtok_r(names, "\n", &rest) : NULL; !status && name;
         name = strtok_r(NULL, "\n", &rest))
        status = add_item(request, t, &w, name);
    free(names);
    return status;
}

/* The id that an item names, which is added if it is not yet one. */
static mfgmix_status add_wave_id(const table_request *request, table *t, const char *item,
                                 const row_values **id) {
    const size_t before = t->n_ids;
    mfgmix_status status = add_item(request, t, &(wish){.option = "waves", .is_id = true}, item);
    range columns = {0, 0};
    if (!status)
        status = find_columns(t, item, &columns);
    for (size_t i = 0; !status && i < t->n_ids; i++)
        if (i >= before ||
            (columns.count && t->ids[i]->in == &t->data && t->ids[i]->column == columns.first))
            *id = t->ids[i];
    return !status && columns.count > 1
               ? bad_input("--waves takes two single columns, not the range '%s'", item)
               : status;
}

/* Both columns are ids too, so that every output by row has them. */
static mfgmix_status add_waves(const table_request *request, table *t) {
    mfgmix_status status = MFGMIX_OK;
    size_t count = 0;
    char **items = split_list(request->waves, &count, &status);
    if (!status && count == 2 && *items[0] && *items[1])
        status = add_wave_id(request, t, items[0], &t->person);
    if (!status && t->person)
        status = add_wave_id(request, t, items[1], &t->wave);
    if (!status && t->wave == t->person)
        status = bad_input("--waves takes two columns, the person's and the wave's, as in id,year");
    if (!status)
        status = add_item(request, t, &(wish){.option = "waves", .role = AS_WAVE, .is_factor = YES},
                          items[1]);
    free_strings(items, count);
    return status;
}

static mfgmix_status add_sides(const table_request *request, table *t) {
    mfgmix_status status =
        add_list(request, t, (wish){.option = "groups", .role = AS_GROUP, .is_factor = YES},
                 request->groups);
    if (!status)
        status = add_list(request, t, (wish){.option = "covariates", .role = AS_COVARIATE},
                          request->covariates);
    if (!status && request->model && !request->covariates && !request->outcomes)
        status = add_model_covariates(request, t);
    if (!status)
        status = add_list(request, t, (wish){.option = "outcomes", .role = AS_OUTCOME},
                          request->outcomes);
    if (!status)
        status = add_design_columns(request, t, AS_CLUSTER);
    if (!status)
        status = add_design_columns(request, t, AS_STRATUM);
    return status || !request->factors ? status : mark_factors(request, t);
}

mfgmix_status open_companions(const table_request *request, table *t) {
    mfgmix_status status = open_values(request, t, &t->labels);
    if (!status)
        status = open_values(request, t, &t->weights);
    if (!status && request->keep_labels && !t->labels.in)
        return bad_input("--keep-labels needs --labels");
    if (!status && request->weight_kind && !t->weights.in && !request->model)
        return bad_input("--weight-kind needs --weights");
    if (!status)
        status = add_ids(request, t);
    if (!status)
        status = add_sides(request, t);
    if (!status && request->waves)
        status = add_waves(request, t);
    t->companions = allocate(2 + t->n_ids + t->n_sides, sizeof(row_values *), &status);
    if (status)
        return status;
    if (t->labels.in)
        t->companions[t->n_companions++] = &t->labels;
    if (t->weights.in)
        t->companions[t->n_companions++] = &t->weights;
    for (size_t i = 0; i < t->n_ids + t->n_sides; i++)
        t->companions[t->n_companions++] = i < t->n_ids ? t->ids[i] : t->sides[i - t->n_ids];
    return MFGMIX_OK;
}

mfgmix_status add_numeric_side(table *t, size_t column, side_role role) {
    mfgmix_status status = MFGMIX_OK;
    size_t capacity = t->n_companions;
    t->companions =
        reserve((void *)t->companions, &capacity, capacity + 1, sizeof(row_values *), &status);
    row_values *values = append_values(t, &(wish){.role = role, .is_factor = NO}, &status);
    if (status)
        return status;
    t->companions[t->n_companions++] = values;
    t->n_numeric++;
    return use_column(t, column, values);
}

static void close_values(row_values *values) {
    source_close(&values->own);
    free(values->file);
    free(values->name);
}

void close_companions(table *t) {
    close_values(&t->labels);
    close_values(&t->weights);
    for (size_t i = 0; i < t->n_ids + t->n_sides; i++) {
        row_values *values = i < t->n_ids ? t->ids[i] : t->sides[i - t->n_ids];
        close_values(values);
        free(values);
    }
    free((void *)t->ids);
    free((void *)t->sides);
    free((void *)t->companions);
}
