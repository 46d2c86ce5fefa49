#include "io/table/any_input.h"

#include <string.h>
#include <unistd.h>

#include "base/text.h"
#include "io/hdf5/checksum.h"
#include "io/source/watch.h"
#include "io/sparse/readers.h"
#include "io/table/detect.h"
#include "io/table/matrix_load.h"
#include "io/table/numeric_columns.h"

typedef struct {
    communicator ranks;
    const table_request *request;
    input_kind kind;
    hdf5_layout layout;
    source long_table; /* open if the input is one */
    double *missing_codes;
    name_set missing_words;
    sparse_matrix matrix;
} input;

static bool is_sparse(const input *in) {
    return in->kind >= INPUT_FOLDER || in->layout != NO_MATRIX || in->long_table.reader;
}

/* A model remembers --long, but may be given a matrix or a wide table. */
static mfgmix_status open_long_table(input *in) {
    const table_request *request = in->request;
    if (is_sparse(in))
        return request->model
                   ? MFGMIX_OK
                   : bad_input("%s: is a matrix already, so --long does not apply", request->path);
    mfgmix_status status = MFGMIX_OK;
    source_options form = request->form;
    const char *columns = request->long_columns;
    char *first = format_string(&status, "%.*s", (int)strcspn(columns, ","), columns);
    form.known_column = first;
    form.index_column = form.index_column == GUESS ? NO : form.index_column;
    form.keep_empty_rows = NO;
    form.transpose = false;
    form.model = NULL;
    if (!status)
        status = source_open(request->path, &form, &in->long_table);
    free(first);
    if (!status && request->model && !has_long_columns(&in->long_table, columns))
        source_close(&in->long_table);
    return status;
}

static mfgmix_status classify(input *in) {
    const table_request *request = in->request;
    source_options form = request->form;
    mfgmix_status status = detect_input(request->path, &form, &in->kind);
    if (!status && in->kind == INPUT_HDF5)
        in->layout = hdf5_matrix_layout(request->path, form.dataset);
    /* Intensities and measurements are read as any other array's are. */
    const schema *model = request->model;
    if (in->layout == ANNDATA_DENSE &&
        (model ? model->levels || !model->n_features
               : request->levels || says_all(request->continuous) || says_all(request->counts)))
        in->layout = NO_MATRIX;
    return !status && request->long_columns ? open_long_table(in) : status;
}

/* An order of words may be meant for the labels or a side column. */
static bool orders_numbers(const char *order) {
    return order && !order[strspn(order, "0123456789-, ")];
}

/* The first option given that has no meaning for a sparse input, or NULL. */
static const char *misplaced_option(const input *in) {
    const table_request *request = in->request;
    const source_options *form = &request->form;
    bool by_user = !request->model;
    bool cannot_turn =
        in->long_table.reader || in->kind == INPUT_SVMLIGHT || in->layout == CONVERTED;
    const struct {
        bool given;
        const char *name;
    } options[] = {{request->levels > 0, "levels"},
                   {by_user && cannot_turn && form->transpose, "transpose"},
                   {by_user && orders_numbers(request->state_order), "state-order"},
                   {by_user && request->blank_as, "blank-as"}};
    for (size_t i = 0; i < sizeof options / sizeof *options; i++)
        if (options[i].given)
            return options[i].name;
    return NULL;
}

/* COLUMN=VALUE speaks of the other columns, and is left to the table that holds those. */
static mfgmix_status add_missing_codes(input *in, const char *list, size_t *capacity) {
    mfgmix_status status = MFGMIX_OK;
    value_rules *rules = &in->matrix.rules;
    size_t count = 0;
    char **words = list ? split_list(list, &count, &status) : NULL;
    rules->missing_codes = in->missing_codes = reserve(
        in->missing_codes, capacity, rules->n_missing_codes + count + 1, sizeof(double), &status);
    for (size_t i = 0; !status && i < count; i++) {
        double code = 0;
        if (parse_real(words[i], &code) && code != 0)
            in->missing_codes[rules->n_missing_codes++] = code;
        else if (parse_real(words[i], &code))
            status = bad_input("%s: is sparse, so 0 cannot be a missing value", in->request->path);
        name_set_add(&in->missing_words, words[i], &status);
    }
    free_strings(words, count);
    return status;
}

static mfgmix_status check_options(input *in) {
    const char *option = misplaced_option(in);
    if (option)
        return bad_input("%s: is %s, so --%s does not apply", in->request->path,
                         in->long_table.reader ? "a long table" : "a sparse matrix", option);
    size_t capacity = 0;
    mfgmix_status status = add_missing_codes(in, in->request->missing, &capacity);
    return status ? status : add_missing_codes(in, in->request->also_missing, &capacity);
}

/* In a 10x folder the rows of matrix.mtx are genes. */
static mfgmix_status refuse_bare_matrix(const char *path) {
    const char *tail = strstr(path, "matrix.mtx");
    mfgmix_status status = MFGMIX_OK;
    for (int gzip = 0; tail && gzip < 2; gzip++) {
        char *barcodes = format_string(&status, "%.*sbarcodes.tsv%s", (int)(tail - path), path,
                                       gzip ? ".gz" : "");
        if (!status && access(barcodes, F_OK) == 0)
            status =
                bad_input("%s: is part of a 10x folder, so its rows are probably genes. To take "
                          "the file as it stands, use --as-is; to have cells as rows, give its "
                          "folder or --transpose",
                          path);
        free(barcodes);
    }
    return status;
}

static mfgmix_status read_matrix(input *in) {
    const table_request *request = in->request;
    sparse_matrix *m = &in->matrix;
    source_options form = request->form;
    form.model = request->model;
    if (request->form.transpose &&
        (in->kind == INPUT_FOLDER || in->layout == TENX_HDF5 || in->layout == LOOM))
        notice(NOTICE_NOTE, "%s: its cells are the rows with or without --transpose", m->path);
    if (in->long_table.reader)
        return read_long_table(&in->long_table, request->long_columns, &in->missing_words, m);
    if (in->layout != NO_MATRIX)
        return read_hdf5_matrix(in->layout, &form, m);
    if (in->kind == INPUT_FOLDER)
        return read_10x_folder(&form, m);
    if (in->kind == INPUT_SVMLIGHT)
        return read_svmlight(m);
    mfgmix_status status =
        request->form.transpose || request->as_is ? MFGMIX_OK : refuse_bare_matrix(m->path);
    return status ? status : read_matrix_market(m->path, request->form.transpose, m);
}

static mfgmix_status load_entries(input *in, loaded_table *out) {
    const table_request *request = in->request;
    bool has_trailer = false;
    mfgmix_status status =
        in->kind == INPUT_HDF5 ? verify_trailer(in->ranks, request->path, &has_trailer) : MFGMIX_OK;
    if (!status && !is_sparse(in) && request->levels)
        return bad_input("--levels cannot be combined with %s",
                         request->binarize ? "--binarize" : "--family multinomial");
    if (!status && !is_sparse(in))
        return load_table_as_matrix(request, &in->matrix, out);
    if (!status)
        status = agree(in->ranks, check_options(in));
    if (!status && in->long_table.reader && in->ranks.size > 1)
        status = count_rows(in->ranks, &in->long_table);
    if (!status)
        status = agree(in->ranks, read_matrix(in));
    return status ? status : load_matrix(request, &in->matrix, out);
}

mfgmix_status load_input(communicator ranks, const table_request *request, loaded_table *out) {
    *out = (loaded_table){0};
    model_family family = request->model ? request->model->family : request->family;
    value_rules rules = {.binarize = request->binarize, .counts = family == FAMILY_MULTINOMIAL};
    input in = {.ranks = ranks,
                .request = request,
                .matrix = {.ranks = ranks, .path = request->path, .rules = rules}};
    watch_begin();
    mfgmix_status status = agree(ranks, classify(&in));
    table_request wide = *request;
    wide.long_columns = NULL;
    request = in.request = in.long_table.reader ? request : &wide;
    if (!status)
        status = is_sparse(&in) || rules.binarize || rules.counts ? load_entries(&in, out)
                                                                  : load_table(ranks, request, out);
    source_close(&in.long_table);
    matrix_free(&in.matrix);
    free(in.missing_codes);
    name_set_free(&in.missing_words);
    /* A change explains any other failure. It is looked for once every rank has stopped reading. */
    status = agree(ranks, status);
    mfgmix_status change = agree(ranks, watch_end());
    return change ? change : status;
}
