#include "io/table/table.h"

#include <string.h>

#include "base/text.h"
#include "io/source/stop.h"
#include "io/source/transposed.h"
#include "io/table/columns.h"
#include "io/table/companions.h"
#include "io/table/detect.h"
#include "io/table/numeric_columns.h"
#include "io/table/value_options.h"

/* A text file does not say how long it is, so rank 0 reads it through, and tells the others where
   its rows lie. */
mfgmix_status count_rows(communicator ranks, source *in) {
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

static mfgmix_status check_length(communicator ranks, table *t, row_values *values) {
    if (!is_separate(values))
        return MFGMIX_OK;
    mfgmix_status status = count_rows(ranks, &t->data);
    if (!status)
        status = count_rows(ranks, values->in);
    const char *what = values == &t->labels ? "labels" : values == &t->weights ? "weights" : NULL;
    if (!status && values->in->n_rows != t->data.n_rows)
        return bad_input("%s: has %zu %s%s, but %s has %zu rows; give one value a line, under a "
                         "header that is not a number",
                         values->in->path, values->in->n_rows, what ? what : "values in ",
                         what ? "" : values->name, t->data.path, t->data.n_rows);
    return status;
}

/* Refuses, from the shape alone, rows that could not be held even at a bit for each cell. */
static mfgmix_status check_size(communicator ranks, const table_request *request, const table *t) {
    if (t->data.n_rows == UNKNOWN_ROWS || request->keep_labels)
        return MFGMIX_OK;
    size_t own = partition(t->data.n_rows, 0, ranks.size).count;
    if (own > INT32_MAX)
        return bad_input(
            "%s: has %zu rows, and the limit is %d on each rank; use at least %zu ranks",
            t->data.path, t->data.n_rows, INT32_MAX, (t->data.n_rows - 1) / INT32_MAX + 1);
    bool may_be_sparse = t->n_features > 1000;
    double row_bytes = sizeof(row_facts) + (may_be_sparse ? 0 : (double)t->n_features / 8) +
                       (double)(t->n_numeric * sizeof(double));
    return failed_at(comm_check_memory(ranks, (double)own * row_bytes, "a table of this many rows"),
                     t->data.path);
}

/* A name that the user or the model expects, to help find the header. */
static char *expected_name(const table_request *request, mfgmix_status *status) {
    const schema *model = request->model;
    const char *lists[] = {request->columns,
                           request->exclude_columns,
                           request->labels,
                           request->weights,
                           request->covariates,
                           request->ids,
                           request->long_columns,
                           says_all(request->continuous) ? NULL : request->continuous,
                           says_all(request->counts) ? NULL : request->counts};
    const char *list = NULL;
    for (size_t i = 0; !list && i < sizeof lists / sizeof *lists; i++)
        list = lists[i];
    char *name = NULL;
    if (model && model->named && !request->long_columns)
        name = copy_string(any_feature_name(model, 0), status);
    else if (list)
        name = format_string(status, "%.*s", (int)strcspn(list, ",:"), list);
    double value = 0;
    if (name && (!*name || parse_real(name, &value))) {
        free(name);
        return NULL;
    }
    return name;
}

static mfgmix_status open_data(const table_request *request, source *in) {
    if (request->opened) {
        *in = *request->opened;
        *request->opened = (source){0};
        return MFGMIX_OK;
    }
    mfgmix_status status = MFGMIX_OK;
    source_options form = request->form;
    char *expected = form.transpose ? NULL : expected_name(request, &status);
    form.known_column = expected;
    form.is_reviewed = !form.transpose;
    form.model = form.transpose ? NULL : request->model;
    if (!status)
        status = source_open(request->path, &form, in);
    free(expected);
    /* A model remembers --transpose, but convert has already applied it. */
    bool turn = form.transpose && !in->is_transposed && !(in->is_converted && request->model);
    return !status && turn ? transpose_source(in) : status;
}

mfgmix_status table_open(communicator ranks, const table_request *request, table *t) {
    *t = (table){0};
    mfgmix_status status = open_data(request, &t->data);
    if (!status)
        status = name_columns(t);
    if (!status)
        status = read_value_options(request, t);
    if (!status)
        status = open_companions(request, t);
    if (!status)
        status = add_numeric_columns(request, t);
    if (!status)
        status = choose_features(request, t);
    t->codes = allocate(t->n_features, sizeof *t->codes, &status);
    status = agree(ranks, status);
    if (!status && ranks.size > 1)
        status = count_rows(ranks, &t->data);
    for (size_t i = 0; !status && i < t->n_companions; i++)
        status = check_length(ranks, t, t->companions[i]);
    return status ? status : check_size(ranks, request, t);
}

void table_close(table *t) {
    free_strings(t->column_name, t->data.n_columns);
    free(t->by_name);
    free(t->feature_column);
    free(t->codes);
    value_options_free(&t->options, t->data.n_columns);
    close_companions(t);
    source_close(&t->data);
    *t = (table){0};
}

static bool reads_data(const table *t, bool with_data) {
    for (size_t i = 0; !with_data && i < t->n_companions; i++)
        with_data = t->companions[i]->in == &t->data;
    return with_data;
}

mfgmix_status table_seek(table *t, size_t row, bool with_data) {
    t->row = row - 1;
    t->block_rows = 0;
    for (size_t i = 0; i < t->n_companions; i++)
        t->gives_codes &= t->companions[i]->column != NO_COLUMN || t->data.n_tail;
    for (size_t d = 0; t->data.n_tail && d < t->n_features; d++)
        t->gives_codes &= t->feature_column[d] < t->data.n_columns - t->data.n_tail;
    mfgmix_status status = reads_data(t, with_data) ? t->data.seek(&t->data, row) : MFGMIX_OK;
    for (size_t i = 0; !status && i < t->n_companions; i++)
        if (is_separate(t->companions[i]))
            status = t->companions[i]->in->seek(t->companions[i]->in, row);
    return status;
}

/* The data's next row, in one of three forms, or in none after the last. */
typedef struct {
    const cell *cells;
    const uint8_t *bytes;
    const cell_code *codes;
} raw_row;

static mfgmix_status next_raw(table *t, raw_row *raw) {
    source *in = &t->data;
    if (t->gives_codes && in->next_bytes) {
        mfgmix_status status = MFGMIX_OK;
        if (t->block_rows == 0 && t->row < in->n_rows)
            status = in->next_bytes(in, in->n_rows - t->row, &t->block, &t->block_rows);
        if (!status && t->block_rows) {
            raw->bytes = t->block;
            t->block += in->n_columns;
            t->block_rows--;
        }
        return status;
    }
    raw->codes = t->gives_codes && in->next_codes ? in->next_codes(in) : NULL;
    return raw->codes ? MFGMIX_OK : in->next(in, &raw->cells);
}

static const cell_code *feature_codes(table *t, raw_row raw) {
    cell_code *restrict codes = t->codes;
    const size_t n = t->n_features, *column = t->feature_column;
    if (raw.codes && t->features_in_run)
        return raw.codes + column[0];
    if (t->features_in_run) {
        const uint8_t *restrict bytes = raw.bytes + column[0];
        for (size_t d = 0; d < n; d++)
            codes[d] = bytes[d];
    } else {
        for (size_t d = 0; d < n; d++)
            codes[d] = raw.codes ? raw.codes[column[d]] : raw.bytes[column[d]];
    }
    return codes;
}

static mfgmix_status next_value(const table *t, raw_row raw, row_values *values, bool *found) {
    mfgmix_status status = MFGMIX_OK;
    size_t column = values->column;
    if (is_separate(values)) {
        raw = (raw_row){0};
        status = values->in->next(values->in, &raw.cells);
        *found = raw.cells != NULL;
    }
    if (status || !*found)
        return status;
    if (raw.codes && column < t->data.n_leading) {
        values->value = t->data.leading[column];
    } else if (column == NO_COLUMN) {
        const char *name = t->data.row_name ? t->data.row_name : "";
        values->value = (cell){.text = name, .length = strlen(name)};
    } else if (raw.cells) {
        values->value = raw.cells[column];
    } else if (raw.bytes && column >= t->data.n_columns - t->data.n_tail) {
        values->value = t->data.tail[column - (t->data.n_columns - t->data.n_tail)];
    } else if (raw.codes || raw.bytes) {
        cell_code code = raw.codes ? raw.codes[column] : raw.bytes[column];
        status = source_code_cell(&t->data, column, code, values->room, &values->value);
    }
    return status;
}

mfgmix_status table_next(table *t, bool with_data, table_row *row, bool *found) {
    raw_row raw = {0};
    t->row++;
    mfgmix_status status = check_stop();
    *found = true;
    if (!status && reads_data(t, with_data)) {
        status = next_raw(t, &raw);
        *found = raw.cells || raw.bytes || raw.codes;
    }
    bool as_codes = with_data && (raw.bytes || raw.codes);
    *row = (table_row){raw.cells, as_codes ? feature_codes(t, raw) : NULL};
    for (size_t i = 0; !status && *found && i < t->n_companions; i++)
        status = next_value(t, raw, t->companions[i], found);
    return status;
}

mfgmix_status failed_in_cell(mfgmix_status status, const table *t, const source *in,
                             size_t column) {
    if (!status)
        return status;
    if (in == &t->data && column != NO_COLUMN)
        set_failure_message(", column '%s': %s", t->column_name[column], failure_message());
    else
        set_failure_message(": %s", failure_message());
    if (in->line)
        set_failure_message("%s: line %zu%s", in->path, in->line, failure_message());
    else
        set_failure_message("%s: row %zu (from 0)%s", in->path, t->row, failure_message());
    return status;
}
