#include "io/table/matrix_load.h"

#include "base/text.h"
#include "io/source/stop.h"
#include "io/source/token.h"
#include "io/sparse/annotations.h"
#include "io/table/checks.h"
#include "io/table/columns.h"
#include "io/table/matrix_columns.h"
#include "io/table/value_options.h"

/* The matrix gives up its memory in steps of this many entries, as the shard grows. */
enum { DISCARD_STEP = 1 << 20 };

/* How a matrix's entries become states, beside the loader's words. */
typedef struct {
    row_entry *zeros; /* the features in which 0 is not state 0, so that a row must list it */
    size_t n_zeros;
    bool is_identity; /* every value is its own state */
} entry_states;

static cell cell_of(int32_t value) {
    return (cell){.number = value == ENTRY_MISSING ? (double)NAN : value};
}

/* Collective. Gives the loader the words that the wanted rows would have as a dense table. Most
   entries are 1, so those are counted apart, as the zeros must be. */
static mfgmix_status note_entries(const sparse_matrix *m, const shard *wanted, loader *l) {
    mfgmix_status status = MFGMIX_OK;
    size_t(*counts)[2] = allocate(m->n_columns, sizeof *counts, &status); /* of 1, and the others */
    bool full = false;
    for (size_t i = 0; !status && i < wanted->n_rows && !(status = check_stop()); i++) {
        size_t n = (size_t)wanted->facts[i].source_row - m->own.first;
        for (size_t e = m->first_entry[n]; !status && e < m->first_entry[n + 1]; e++) {
            int32_t d = m->column[e], value = matrix_value(m, e);
            counts[d][value != 1]++;
            if (value != 1)
                status = vocabulary_add(&l->words[d], cell_of(value), 1, &full);
        }
    }
    for (size_t d = 0; !status && d < m->n_columns; d++) {
        size_t cells[] = {wanted->n_rows - counts[d][0] - counts[d][1], counts[d][0]};
        for (int32_t value = 0; !status && value < 2; value++)
            if (cells[value])
                status = vocabulary_add(&l->words[d], cell_of(value), cells[value], &full);
    }
    free(counts);
    status = agree(m->ranks, status);
    return status ? status : vocabularies_merge(m->ranks, l->words, m->n_columns);
}

static mfgmix_status find_zeros(const loader *l, entry_states *s) {
    mfgmix_status status = MFGMIX_OK;
    s->zeros = allocate(l->input->n_features, sizeof *s->zeros, &status);
    for (size_t d = 0; !status && d < l->input->n_features; d++)
        for (size_t i = 0; i < l->words[d].count; i++) {
            const spelling *word = &l->words[d].entries[i];
            s->is_identity &= word->state == word->value.number && word->state >= 0;
            if (word->value.number == 0 && word->state != 0)
                s->zeros[s->n_zeros++] = (row_entry){(uint32_t)d, word->state};
        }
    return status;
}

/* Writes the entries of own row n, and returns their number. Counts its unseen answers in its
   facts, and its missing cells in `out`. */
static size_t row_states(const sparse_matrix *m, const loader *l, const entry_states *s, size_t n,
                         row_entry *entries, row_facts *facts, loaded_table *out) {
    size_t e = m->first_entry[n], end = m->first_entry[n + 1], count = 0;
    for (; s->is_identity && e < end; e++)
        entries[count++] = (row_entry){(uint32_t)m->column[e], matrix_value(m, e)};
    for (size_t z = 0; e < end || z < s->n_zeros;) {
        row_entry entry;
        if (e == end || (z < s->n_zeros && s->zeros[z].feature < (uint32_t)m->column[e])) {
            entry = s->zeros[z++];
        } else {
            entry.feature = (uint32_t)m->column[e];
            const spelling *word =
                vocabulary_find(&l->words[entry.feature], cell_of(matrix_value(m, e++)));
            entry.value = word ? word->state : STATE_MISSING;
            z += z < s->n_zeros && s->zeros[z].feature == entry.feature;
        }
        if (entry.value == STATE_UNSEEN) {
            entry.value = STATE_MISSING;
            facts->n_unseen++;
        }
        out->missing_cells += entry.value == STATE_MISSING;
        if (entry.value > 0 ||
            (entry.value < 0 && states_of(out->rows.features, entry.feature) > 0))
            entries[count++] = entry;
    }
    return count;
}

static mfgmix_status append_rows(sparse_matrix *m, const loader *l, const shard *wanted,
                                 loaded_table *out) {
    entry_states states = {.is_identity = true};
    mfgmix_status status = m->rules.counts ? MFGMIX_OK : find_zeros(l, &states);
    row_entry *entries = allocate(m->n_columns, sizeof *entries, &status);
    for (size_t i = 0, discarded = 0; !status && i < wanted->n_rows; i++) {
        row_facts facts = wanted->facts[i];
        size_t n = (size_t)facts.source_row - m->own.first;
        size_t count = row_states(m, l, &states, n, entries, &facts, out);
        status = shard_append_entries(&out->rows, entries, count, facts);
        if (m->first_entry[n] - discarded > DISCARD_STEP) {
            matrix_discard(m, discarded, m->first_entry[n]);
            discarded = m->first_entry[n];
        }
        status = status ? status : check_stop();
    }
    free(entries);
    free(states.zeros);
    return status;
}

static mfgmix_status describe_counts(const table_request *request, sparse_matrix *m,
                                     schema *features) {
    mfgmix_status status = check_shape(request, m->n_columns);
    if (!status)
        status = failed_at(schema_create_multinomial(m->n_columns, features), m->path);
    features->height = request->height;
    features->width = request->width;
    features->named = m->column_name != NULL;
    for (size_t d = 0; !status && m->column_name && d < m->n_columns; d++) {
        features->feature_name[d] = m->column_name[d];
        m->column_name[d] = NULL;
    }
    return status ? status : schema_name_the_rest(features);
}

/* Collective. The matrix's features get their states as those of a table with its `header` would.
 */
static mfgmix_status settle_features(const table_request *request, const sparse_matrix *m,
                                     const shard *wanted, table *header, loader *l,
                                     schema *features) {
    const schema *model = request->model;
    if (model && model->levels)
        return bad_input("%s: the model was fitted with --levels, which needs a dense array",
                         m->path);
    header->data = (source){.path = m->path,
                            .kind = VALUES_INTEGERS,
                            .n_columns = m->n_columns,
                            .column_name = model ? model->feature_name : m->column_name,
                            .is_converted = m->is_converted};
    /* Missing values for all features are gone already, and --binarize has replaced the others. */
    table_request lists = {.missing = request->missing, .also_missing = request->also_missing};
    mfgmix_status status = name_columns(header);
    if (!status && !m->rules.binarize)
        status = read_value_options(&lists, header);
    value_list_free(&header->options.all.missing);
    if (!status)
        status = choose_features(&lists, header);
    if (!(status = agree(m->ranks, status)))
        status = loader_create(m->ranks, request, header, l);
    l->findings.is_matrix = true;
    if (!status)
        status = prepare_features(l);
    if (!status)
        status = note_entries(m, wanted, l);
    if (!status)
        status = settle_states(l, features);
    return status ? status : check_input(l, wanted, status, &l->findings);
}

/* On entry out->rows has the facts and the side columns of the wanted rows, but no storage. */
static mfgmix_status fill_shard(const table_request *request, sparse_matrix *m, loaded_table *out) {
    shard wanted = out->rows;
    table header = {0};
    loader l = {.input = &header};
    out->rows = (shard){.ranks = m->ranks};
    out->format = m->format;
    size_t total_rows = comm_count(m->ranks, wanted.n_rows);
    mfgmix_status status = MFGMIX_OK;
    if (!m->rules.counts)
        status = settle_features(request, m, &wanted, &header, &l, &out->features);
    else if (!request->model)
        status = agree(m->ranks, describe_counts(request, m, &out->features));
    if (!status)
        status = shard_create(m->ranks, request->model ? request->model : &out->features,
                              l.may_miss, total_rows, &out->rows);
    if (!status)
        status = append_rows(m, &l, &wanted, out);
    if (!status) {
        out->rows.side = wanted.side;
        out->rows.numbers = wanted.numbers;
        out->rows.numbers_capacity = wanted.numbers_capacity;
        wanted.numbers = NULL;
        out->rows.weight_kind = wanted.weight_kind;
        out->rows.n_labels = wanted.n_labels;
        out->rows.label_name = wanted.label_name;
        wanted.side = (side_data){0};
        wanted.label_name = NULL;
    }
    shard_free(&wanted);
    loader_free(&l);
    header.data.column_name = NULL;
    table_close(&header);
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
    if (!status && t.n_features == 0)
        status = bad_input("%s: no column is left for --binarize", m->path);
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
