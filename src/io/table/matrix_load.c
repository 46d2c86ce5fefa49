#include "io/table/matrix_load.h"

#include "base/text.h"
#include "io/source/stop.h"
#include "io/source/token.h"
#include "io/sparse/annotations.h"
#include "io/table/matrix_columns.h"
#include "io/table/matrix_states.h"

/* The matrix gives up its memory in steps of this many entries, as the shard grows. */
enum { DISCARD_STEP = 1 << 20 };

static mfgmix_status describe_features(const table_request *request, sparse_matrix *m,
                                       schema *features) {
    if (request->height && product(request->height, request->width) != m->n_columns)
        return bad_input("--shape %zux%zu does not match the %zu features of %s", request->height,
                         request->width, m->n_columns, m->path);
    features->height = request->height;
    features->width = request->width;
    features->named = m->column_name != NULL;
    for (size_t d = 0; m->column_name && d < m->n_columns; d++) {
        features->feature_name[d] = m->column_name[d];
        m->column_name[d] = NULL;
    }
    return schema_name_the_rest(features);
}

static mfgmix_status settle_features(const table_request *request, sparse_matrix *m,
                                     const shard *wanted, matrix_states *states, schema *features) {
    const schema *model = request->model;
    mfgmix_status status = MFGMIX_OK;
    if (m->rules.counts) {
        states->is_identity = true;
        status = model ? MFGMIX_OK : schema_create_multinomial(m->n_columns, features);
    } else if (!(status = find_matrix_values(m, wanted, states))) {
        status = model ? match_matrix_states(m, model, states)
                       : define_matrix_states(m, request->max_states, states, features);
    }
    if (!status && !model)
        status = describe_features(request, m, features);
    return agree(m->ranks, status);
}

static mfgmix_status append_rows(sparse_matrix *m, const matrix_states *states, const shard *wanted,
                                 loaded_table *out) {
    mfgmix_status status = MFGMIX_OK;
    row_entry *entries = allocate(m->n_columns, sizeof *entries, &status);
    for (size_t i = 0, discarded = 0; !status && i < wanted->n_rows; i++) {
        row_facts facts = wanted->facts[i];
        size_t n = (size_t)facts.source_row - m->own.first;
        size_t count = matrix_row_states(m, states, out->rows.features, n, entries, &facts,
                                         &out->missing_cells);
        status = shard_append_entries(&out->rows, entries, count, facts);
        if (m->first_entry[n] - discarded > DISCARD_STEP) {
            matrix_discard(m, discarded, m->first_entry[n]);
            discarded = m->first_entry[n];
        }
        status = status ? status : check_stop();
    }
    free(entries);
    return status;
}

/* On entry out->rows has the facts and the side columns of the wanted rows, but no storage. */
static mfgmix_status fill_shard(const table_request *request, sparse_matrix *m, loaded_table *out) {
    shard wanted = out->rows;
    matrix_states states = {0};
    out->rows = (shard){.ranks = m->ranks};
    out->format = m->format;
    size_t total_rows = comm_count(m->ranks, wanted.n_rows);
    mfgmix_status status = settle_features(request, m, &wanted, &states, &out->features);
    if (!status)
        status = shard_create(m->ranks, request->model ? request->model : &out->features,
                              states.may_miss, total_rows, &out->rows);
    if (!status)
        status = append_rows(m, &states, &wanted, out);
    if (!status) {
        out->rows.side = wanted.side;
        out->rows.weight_kind = wanted.weight_kind;
        out->rows.n_labels = wanted.n_labels;
        out->rows.label_name = wanted.label_name;
        wanted.side = (side_data){0};
        wanted.label_name = NULL;
    }
    shard_free(&wanted);
    matrix_states_free(&states);
    out->missing_cells = comm_count(m->ranks, out->missing_cells);
    return shard_finish(&out->rows, status);
}

static void report_repeats(const sparse_matrix *m) {
    size_t repeats = comm_count(m->ranks, m->repeats);
    if (repeats)
        notice(NOTICE_NOTE, "%s: %zu entr%s a pair of row and feature; %s", m->path, repeats,
               repeats == 1 ? "y repeats" : "ies repeat",
               m->is_presence || m->rules.binarize ? "a pair is 1 however often it is listed"
                                                   : "the values of a pair are added up");
}

mfgmix_status load_matrix(const table_request *request, sparse_matrix *m, loaded_table *out) {
    mfgmix_status status = matrix_finish(m);
    if (!m->annotations.reader)
        annotations_begin(m, 0, NULL, &status);
    if (!status)
        status = choose_matrix_columns(request, m);
    if ((status = agree(m->ranks, status)))
        return status;
    report_repeats(m);

    table annotations;
    table_request of_rows = *request;
    of_rows.opened = &m->annotations;
    of_rows.form.transpose = false;
    status = table_open(m->ranks, &of_rows, &annotations);
    if (!status)
        status = agree(m->ranks, annotations_fetch(&annotations.data));
    if (!status)
        status = load_annotations(m->ranks, &of_rows, &annotations, out);
    table_close(&annotations);
    out->is_matrix = true;
    return status ? status : fill_shard(request, m, out);
}

static mfgmix_status add_cells(const table *t, const cell_rules *rules, const cell *cells,
                               sparse_matrix *m) {
    for (size_t d = 0; d < t->n_features; d++) {
        double number = 0;
        mfgmix_status status = cell_number(cells[t->feature_column[d]], &rules[d], &number);
        if (!status && number != 0)
            status = matrix_add(m, t->row, d, number);
        if (status)
            return failed_in_cell(status, t, &t->data, t->feature_column[d]);
    }
    return check_stop();
}

static mfgmix_status read_wanted_rows(table *t, const shard *wanted, sparse_matrix *m) {
    m->format = t->data.format;
    mfgmix_status status = matrix_begin(m, t->data.n_rows, t->n_features);
    cell_rules *rules = allocate(t->n_features, sizeof *rules, &status);
    if (t->data.column_name || t->n_features != t->data.n_columns)
        m->column_name = allocate(m->n_columns, sizeof *m->column_name, &status);
    for (size_t d = 0; !status && d < t->n_features; d++) {
        rules[d] = feature_rules(t, t->feature_column[d]);
        if (m->column_name)
            m->column_name[d] = copy_string(t->column_name[t->feature_column[d]], &status);
    }
    if (!status && wanted->n_rows)
        status = table_seek(t, m->own.first, true);
    for (size_t i = 0; !status && i < wanted->n_rows;) {
        table_row row;
        bool found = false;
        status = table_next(t, true, &row, &found);
        if (!status && !found)
            status = failure("%s: the file changed while it was being read", m->path);
        if (!status && (int64_t)t->row == wanted->facts[i].source_row) {
            status = add_cells(t, rules, row.cells, m);
            i++;
        }
    }
    free(rules);
    return status ? status : matrix_finish(m);
}

mfgmix_status load_table_as_matrix(const table_request *request, sparse_matrix *m,
                                   loaded_table *out) {
    table t;
    table_request shaped = *request;
    mfgmix_status status = table_open(m->ranks, request, &t);
    if (!status)
        status = load_annotations(m->ranks, request, &t, out);
    if (!status)
        status = agree(m->ranks, read_wanted_rows(&t, &out->rows, m));
    if (!status && !request->height && !request->columns &&
        t.n_features == t.data.height * t.data.width) {
        shaped.height = t.data.height;
        shaped.width = t.data.width;
    }
    table_close(&t);
    out->is_matrix = m->rules.counts;
    return status ? status : fill_shard(&shaped, m, out);
}
