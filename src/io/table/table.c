#include "io/table/table.h"

#include <string.h>
#include <unistd.h>

#include "base/text.h"
#include "io/hdf5/read.h"
#include "io/source/stop.h"
#include "io/table/detect.h"

static bool input_has_dataset(const table *t, const char *name) {
    h5_file file = {0};
    bool found = !strcmp(t->data.format, "HDF5") && !h5_open(t->data.path, &file) &&
                 h5_has_dataset(&file, name);
    h5_close(&file);
    return found;
}

static mfgmix_status open_side(table *t, const char *option, const char *name, const char *folder,
                               const source_options *form, row_values *side) {
    if (!name && t->data.is_converted && input_has_dataset(t, option)) {
        notice(NOTICE_NOTE, "%s: using the %s stored in it", t->data.path, option);
        name = option;
    }
    if (!name)
        return MFGMIX_OK;
    for (size_t column = 0; column < t->data.n_columns; column++)
        if (!strcmp(t->column_name[column], name)) {
            *side = (row_values){.in = &t->data, .column = column};
            return MFGMIX_OK;
        }

    mfgmix_status status = MFGMIX_OK;
    source_options own_form = {.decimal = form->decimal, .single_column = true};
    if (input_has_dataset(t, name)) {
        own_form.dataset = name;
    } else {
        bool relative = folder && name[0] != '/';
        side->file =
            format_string(&status, "%s%s%s", relative ? folder : "", relative ? "/" : "", name);
        if (!status && access(side->file, F_OK) != 0)
            return bad_input("--%s: '%s' is not a column or dataset of %s, nor a file", option,
                             name, t->data.path);
    }
    side->in = &side->own;
    if (!status)
        status = source_open(side->file ? side->file : t->data.path, &own_form, &side->own);
    if (!status && side->own.n_columns != 1)
        return bad_input("--%s: '%s' has %zu columns; it must have one value for each row", option,
                         name, side->own.n_columns);
    return status;
}

/* A text file does not say how long it is, so rank 0 reads it through, and tells the others where
   its rows lie. */
static mfgmix_status count_rows(communicator ranks, source *in) {
    if (in->n_rows != UNKNOWN_ROWS)
        return MFGMIX_OK;
    mfgmix_status status = agree(ranks, ranks.rank == 0 ? in->count(in) : MFGMIX_OK);
    if (status)
        return status;
    comm_broadcast(ranks, &in->n_rows, sizeof in->n_rows, 0);
    comm_broadcast(ranks, &in->n_marks, sizeof in->n_marks, 0);
    if (ranks.rank > 0)
        in->marks = allocate(in->n_marks, sizeof *in->marks, &status);
    status = agree(ranks, status);
    if (!status)
        comm_broadcast(ranks, in->marks, in->n_marks * sizeof *in->marks, 0);
    return status;
}

static bool is_separate(const row_values *side) {
    return side->in == &side->own;
}

static mfgmix_status check_side_length(communicator ranks, table *t, const char *what,
                                       row_values *side) {
    if (!is_separate(side))
        return MFGMIX_OK;
    mfgmix_status status = count_rows(ranks, &t->data);
    if (!status)
        status = count_rows(ranks, side->in);
    if (!status && side->in->n_rows != t->data.n_rows)
        return bad_input("%s: has %zu %s, but %s has %zu rows; give one value a line, under a "
                         "header that is not a number",
                         side->in->path, side->in->n_rows, what, t->data.path, t->data.n_rows);
    return status;
}

/* A name that the user or the model expects, to help find the header. */
static char *expected_name(const table_request *request, mfgmix_status *status) {
    const schema *model = request->model;
    const char *lists[] = {model && model->named ? model->feature_name[0] : NULL, request->columns,
                           request->exclude_columns, request->labels, request->weights};
    const char *list = NULL;
    for (size_t i = 0; !list && i < sizeof lists / sizeof *lists; i++)
        list = lists[i];
    char *name = list ? format_string(status, "%.*s", (int)strcspn(list, ","), list) : NULL;
    double value = 0;
    if (name && (!*name || parse_real(name, &value))) {
        free(name);
        return NULL;
    }
    return name;
}

mfgmix_status table_open(communicator ranks, const table_request *request, table *t) {
    *t = (table){0};
    mfgmix_status status = MFGMIX_OK;
    source_options form = request->form;
    char *expected = expected_name(request, &status);
    form.known_column = expected;
    form.model = request->model;
    if (!status)
        status = source_open(request->path, &form, &t->data);
    free(expected);
    if (!status)
        status = name_columns(t);
    if (!status)
        status = open_side(t, "labels", request->labels, request->labels_folder, &form, &t->labels);
    if (!status)
        status =
            open_side(t, "weights", request->weights, request->weights_folder, &form, &t->weights);
    if (!status && request->keep_labels && !t->labels.in)
        status = bad_input("--keep-labels needs --labels");
    if (!status)
        status = choose_columns(request, t);
    status = agree(ranks, status);
    if (!status && ranks.size > 1)
        status = count_rows(ranks, &t->data);
    if (!status)
        status = check_side_length(ranks, t, "labels", &t->labels);
    return status ? status : check_side_length(ranks, t, "weights", &t->weights);
}

void table_close(table *t) {
    free_strings(t->column_name, t->data.n_columns);
    free(t->feature_column);
    source_close(&t->data);
    source_close(&t->labels.own);
    source_close(&t->weights.own);
    free(t->labels.file);
    free(t->weights.file);
    *t = (table){0};
}

static bool reads_data(const table *t, bool with_data) {
    return with_data || t->labels.in == &t->data || t->weights.in == &t->data;
}

mfgmix_status table_seek(table *t, size_t row, bool with_data) {
    t->row = row - 1;
    mfgmix_status status = reads_data(t, with_data) ? t->data.seek(&t->data, row) : MFGMIX_OK;
    if (!status && is_separate(&t->labels))
        status = t->labels.in->seek(t->labels.in, row);
    if (!status && is_separate(&t->weights))
        status = t->weights.in->seek(t->weights.in, row);
    return status;
}

static mfgmix_status next_side(row_values *side, const cell *cells, cell *value, bool *found) {
    mfgmix_status status = is_separate(side) ? side->in->next(side->in, &cells) : MFGMIX_OK;
    if (side->in && cells)
        *value = cells[side->column];
    else if (side->in)
        *found = false;
    return status;
}

mfgmix_status table_next(table *t, bool with_data, table_row *row, bool *found) {
    *row = (table_row){.weight.number = 1};
    t->row++;
    mfgmix_status status = check_stop();
    *found = true;
    if (!status && reads_data(t, with_data)) {
        status = t->data.next(&t->data, &row->cells);
        *found = row->cells != NULL;
    }
    if (!status)
        status = next_side(&t->labels, row->cells, &row->label, found);
    return status ? status : next_side(&t->weights, row->cells, &row->weight, found);
}

mfgmix_status failed_in_cell(mfgmix_status status, const table *t, const source *in,
                             size_t column) {
    if (!status)
        return status;
    if (in == &t->data)
        set_failure_message(", column '%s': %s", t->column_name[column], failure_message());
    else
        set_failure_message(": %s", failure_message());
    if (in->line)
        set_failure_message("%s: line %zu%s", in->path, in->line, failure_message());
    else
        set_failure_message("%s: row %zu (from 0)%s", in->path, t->row, failure_message());
    return status;
}
