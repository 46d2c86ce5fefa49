#include "io/store/imputation.h"

#include <math.h>

#include "data/joins.h"
#include "io/store/csv_out.h"
#include "mixture/family/numeric_model.h"

typedef struct {
    prediction *p;
    imputation_request request;
    row_cells row; /* the latest one */
    state_cells cells;
} imputer;

/* A draw takes a class from the row's posterior, and then all its missing cells from that class. */
static void fill_in(const imputer *to, size_t row, size_t draw) {
    const model *m = to->p->model;
    const shard *rows = to->p->posterior.rows;
    const double *gamma = posterior_row(&to->p->posterior, row, NULL);
    shard_states(rows, row, to->row.states);
    if (to->request.draws) {
        const random_stream stream = {to->request.seed, RANDOM_IMPUTE, draw};
        const uint64_t number = (uint64_t)rows->facts[row].source_row;
        const size_t k = pick_weighted(gamma, m->components, 1, random_uniform(stream, number, 0));
        model_draw_missing(m, k, stream, number, to->row.states);
        draw_numbers(m, k, stream, number, to->row.numbers);
    }
    for (size_t j = 0; j < m->features->numeric.count; j++)
        if (!to->request.draws || !isnan(shard_numbers(rows, row)[j]))
            to->row.numbers[j] = shard_numbers(rows, row)[j];
    if (!to->request.draws) {
        model_impute(m, gamma, to->row.states);
        impute_numbers(m, gamma, to->row.numbers);
    }
}

static void make_lines(void *context, size_t row, text *out) {
    const imputer *to = context;
    const shard *rows = to->p->posterior.rows;
    for (size_t draw = 0; draw < max_size(to->request.draws, 1); draw++) {
        fill_in(to, row, draw);
        text_append(out, "\n", draw > 0);
        csv_ids(out, &rows->side, row);
        if (to->request.draws)
            text_print(out, "%zu,%zu,", (size_t)rows->facts[row].source_row, draw + 1);
        csv_features(out, &to->cells, to->row);
    }
}

static mfgmix_status save_as_csv(locked_output *c, imputer *to) {
    const shard *rows = to->p->posterior.rows;
    text header = {0};
    state_cells_create(rows->features, &to->cells, &header.status);
    csv_id_names(&header, &rows->side);
    if (to->request.draws)
        text_print(&header, "source_row,imputation,");
    csv_feature_names(&header, rows->features);
    mfgmix_status status = csv_save(c, &header, rows->n_rows, make_lines, to);
    text_free(&header);
    state_cells_free(&to->cells);
    return status;
}

static void fill_states(void *context, size_t row, void *out) {
    const imputer *to = context;
    const schema *features = to->p->model->features;
    int32_t *state = out;
    for (size_t draw = 0; draw < max_size(to->request.draws, 1); draw++) {
        fill_in(to, row, draw);
        for (size_t d = 0; d < features->n_features - features->n_made; d++)
            *state++ = to->row.states[d];
    }
}

static void fill_numbers(void *context, size_t row, void *out) {
    const imputer *to = context;
    double *number = out;
    for (size_t draw = 0; draw < max_size(to->request.draws, 1); draw++) {
        fill_in(to, row, draw);
        for (size_t j = 0; j < to->p->model->features->numeric.count; j++)
            *number++ = to->row.numbers[j];
    }
}

static mfgmix_status save_as_hdf5(locked_output *c, imputer *to) {
    const schema items = items_of(to->p->model->features);
    document doc;
    document_begin(c->ranks, FORMAT_IMPUTATION, &doc);
    add_samples(&doc, to->p->posterior.rows);
    add_schema(&doc, &items);
    document_dimension(&doc, "imputation", max_size(to->request.draws, 1));
    document_optional(&doc, "numeric", items.numeric.count);
    document_array(&doc, "numeric_name", OF_TEXT, "numeric", items.numeric.name);
    document_rows(&doc, "imputed_state", OF_INT32, "sample imputation feature", fill_states, to);
    document_rows(&doc, "imputed_number", OF_REAL, "sample imputation numeric", fill_numbers, to);
    return output_save(c, &doc, NULL);
}

mfgmix_status save_imputed(locked_output *c, prediction *p, imputation_request request) {
    const schema *features = p->model->features;
    mfgmix_status status = MFGMIX_OK;
    imputer to = {.p = p, .request = request};
    to.row.states = allocate(features->n_features, sizeof *to.row.states, &status);
    to.row.numbers = allocate(features->numeric.count, sizeof *to.row.numbers, &status);
    status = agree(c->ranks, status);
    if (!status)
        status = request.as_csv ? save_as_csv(c, &to) : save_as_hdf5(c, &to);
    free(to.row.states);
    free(to.row.numbers);
    return status;
}
