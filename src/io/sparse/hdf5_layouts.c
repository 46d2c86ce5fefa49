/* Where AnnData, Cell Ranger, loom and our own convert put a matrix and its names. */
#include <string.h>

#include "base/text.h"
#include "io/array/converted.h"
#include "io/array/hdf5_objects.h"
#include "io/hdf5/formats.h"
#include "io/sparse/feature_types.h"
#include "io/sparse/hdf5_entries.h"
#include "io/sparse/hdf5_frame.h"
#include "io/sparse/readers.h"

static const char *without_root(const char *name) {
    return name + strspn(name, "/");
}

static bool group_has(const h5_file *file, const char *group, const char *member) {
    mfgmix_status status = MFGMIX_OK;
    char *name = format_string(&status, "%s/%s", group, member);
    bool found = !status && h5_has_dataset(file, name);
    free(name);
    return found;
}

/* The groups that hold a 10x matrix: `matrix` or, before Cell Ranger 3, one for each genome. */
static size_t list_10x_groups(const h5_file *file, text *found) {
    char **names = NULL;
    size_t n_names = 0, count = 0;
    bool listed = !list_members(file, ".", &names, &n_names);
    for (size_t i = 0; listed && i < n_names; i++)
        if (group_has(file, names[i], "barcodes") && group_has(file, names[i], "indptr"))
            text_print(found, "%s%s", count++ ? ", " : "", names[i]);
    free_strings(names, n_names);
    return count;
}

static bool is_layer(const char *name) {
    return !strncmp(name, "layers/", 7);
}

static bool is_anndata(const h5_file *file) {
    char *encoding = h5_text(file, "encoding-type");
    bool marked = encoding && !strcmp(encoding, "anndata");
    free(encoding);
    return marked || (has_group(file, "obs") && has_group(file, "var"));
}

static hdf5_layout layout_of(const h5_file *file, const char *dataset) {
    const char *name = dataset ? without_root(dataset) : "X";
    if (h5_has_format(file, FORMAT_PREFIX))
        return !dataset && h5_has_dataset(file, "indptr") ? CONVERTED : NO_MATRIX;
    if (dataset && group_has(file, name, "barcodes") && group_has(file, name, "indptr"))
        return TENX_HDF5;
    if (group_has(file, name, "indptr"))
        return ANNDATA_SPARSE;
    if (is_anndata(file) && (!strcmp(name, "X") || !strcmp(name, "raw/X") || is_layer(name)))
        return ANNDATA_DENSE;
    if (h5_has_dataset(file, "matrix") && has_group(file, "row_attrs") &&
        has_group(file, "col_attrs"))
        return !dataset || !strcmp(name, "matrix") || is_layer(name) ? LOOM : NO_MATRIX;
    text groups = {0};
    bool is_10x = !dataset && list_10x_groups(file, &groups) > 0;
    text_free(&groups);
    return is_10x ? TENX_HDF5 : NO_MATRIX;
}

hdf5_layout hdf5_matrix_layout(const char *path, const char *dataset) {
    h5_file file;
    hdf5_layout layout = h5_open(path, &file) ? NO_MATRIX : layout_of(&file, dataset);
    h5_close(&file);
    return layout;
}

static mfgmix_status read_anndata_sparse(const h5_file *file, const char *name, bool transpose,
                                         sparse_matrix *m) {
    int64_t shape[2] = {0, 0};
    char *encoding = text_attribute(file, name, "encoding-type");
    encoding = encoding ? encoding : text_attribute(file, name, "h5sparse_format");
    bool by_row = encoding && !strncmp(encoding, "csr", 3);
    bool known = by_row || (encoding && !strncmp(encoding, "csc", 3));
    free(encoding);
    if (!known ||
        !(h5_attribute(file, name, "shape", H5T_NATIVE_INT64, 2, shape) ||
          h5_attribute(file, name, "h5sparse_shape", H5T_NATIVE_INT64, 2, shape)) ||
        shape[0] < 0 || shape[1] < 0)
        return bad_input("%s: the group '%s' needs the attributes shape and encoding-type, which "
                         "is csr_matrix or csc_matrix",
                         m->path, name);
    mfgmix_status status = matrix_begin(m, (size_t)shape[transpose], (size_t)shape[!transpose]);
    return status ? status : read_compressed(file, name, by_row != transpose, m);
}

static mfgmix_status lacks_matrix(const h5_file *file, const char *name) {
    char **layers = NULL;
    size_t count = 0;
    bool any = has_group(file, "layers") && !list_members(file, "layers", &layers, &count) && count;
    mfgmix_status status =
        bad_input("%s: this AnnData file has no matrix '%s'%s%s", file->path, name,
                  any ? "; choose a layer, as in --dataset layers/" : "", any ? layers[0] : "");
    free_strings(layers, count);
    return status;
}

static mfgmix_status read_anndata(const h5_file *file, const source_options *form,
                                  sparse_matrix *m) {
    const char *name = form->dataset ? without_root(form->dataset) : "X";
    bool is_raw = !strcmp(name, "raw/X"), turn = form->transpose;
    /* Other matrices, such as those in obsm, have columns of their own. */
    bool has_var = is_raw || !strcmp(name, "X") || is_layer(name);
    const char *var = is_raw ? "raw/var" : has_var ? "var" : "";
    const char *obs = has_var || !strncmp(name, "obs", 3) ? "obs" : "";
    const char *rows = turn ? var : obs, *features = turn ? obs : var;
    m->format = ".h5ad";
    if (h5_has_dataset(file, "obs"))
        return bad_input("%s: was written by AnnData before version 0.7; read it and write it "
                         "again with a current one",
                         m->path);
    mfgmix_status status = has_group(file, name)        ? read_anndata_sparse(file, name, turn, m)
                           : h5_has_dataset(file, name) ? read_dense(file, name, turn, m)
                                                        : lacks_matrix(file, name);
    char *row_index = text_attribute(file, rows, "_index");
    char *feature_index = text_attribute(file, features, "_index");
    const char *title = turn ? "var_name" : "obs_name";
    if (row_index && strcmp(row_index, "_index") != 0)
        title = row_index;
    if (!status)
        status = name_features_from(file, features, feature_index, m);
    if (!status)
        status = annotate_rows_from(file, rows, row_index, title, true, m);
    /* Whoever gave a matrix to our Python or R package knows which way round it is. */
    if (!status && !has_attribute(file, ".", "mfgmix_package"))
        notice(NOTICE_NOTE, "%s: reading '%s': %zu rows along %s (axis %d), and %zu features",
               m->path, name, m->n_rows, turn ? "var" : "obs", turn, m->n_columns);
    free(row_index);
    free(feature_index);
    return status;
}

/* Leaves *words NULL if the group has no such member. */
static mfgmix_status read_10x_list(const h5_file *file, const char *group, const char *member,
                                   size_t count, char ***words) {
    mfgmix_status status = MFGMIX_OK;
    char *name = format_string(&status, "%s/%s", group, member);
    if (!status && h5_has_dataset(file, name))
        status = read_word_list(file, name, count, 0, count, words);
    free(name);
    return status;
}

static mfgmix_status read_10x_features(const h5_file *file, const char *group,
                                       const source_options *form, sparse_matrix *m) {
    const size_t count = m->n_columns;
    const char *names = group_has(file, group, "gene_names") ? "gene_names" : "features/name";
    char **types = NULL;
    mfgmix_status status = read_10x_list(file, group, names, count, &m->column_name);
    if (!status)
        status = read_10x_list(file, group, "features/feature_type", count, &types);
    if (!status && m->column_name)
        status = take_feature_type(form, types, m);
    else if (!status && (types || form->feature_type))
        status = bad_input("%s: lacks the dataset '%s/%s'", m->path, group, names);
    free_strings(types, count);
    return status;
}

static mfgmix_status read_10x_group(const h5_file *file, const char *group,
                                    const source_options *form, sparse_matrix *m) {
    mfgmix_status status = MFGMIX_OK;
    double shape[2] = {0, 0};
    char *name = format_string(&status, "%s/shape", group);
    if (!status)
        status = h5_read_reals(file, name, 2, shape);
    if (!status && !(shape[0] >= 0 && shape[0] < 0x1p53 && shape[1] >= 0 && shape[1] < 0x1p53))
        status = bad_input("%s: dataset '%s' is not a shape", m->path, name);
    free(name);
    if (!status)
        status = matrix_begin(m, (size_t)shape[1], (size_t)shape[0]);
    if (!status)
        status = read_compressed(file, group, true, m);
    if (!status)
        status = read_10x_features(file, group, form, m);
    if (!status)
        status = annotate_rows_from(file, group, "barcodes", "barcode", false, m);
    if (!status)
        notice(NOTICE_NOTE,
               "%s: reading '%s': %zu rows along the barcodes (axis 1), and %zu features", m->path,
               group, m->n_rows, m->n_columns);
    return status;
}

static mfgmix_status read_10x(const h5_file *file, const source_options *form, sparse_matrix *m) {
    const char *dataset = form->dataset;
    text groups = {0};
    m->format = "10x HDF5";
    size_t count = dataset ? 1 : list_10x_groups(file, &groups);
    mfgmix_status status = groups.status;
    if (!status && count > 1)
        status = bad_input("%s: has a matrix for each of %s; choose one with --dataset", m->path,
                           text_string(&groups));
    if (!status)
        status =
            read_10x_group(file, dataset ? without_root(dataset) : text_string(&groups), form, m);
    text_free(&groups);
    return status;
}

/* The first of the usual names that the group has, or NULL. */
static const char *usual_member(const h5_file *file, const char *group, const char *const *names) {
    while (*names && !group_has(file, group, *names))
        names++;
    return *names;
}

static mfgmix_status read_loom(const h5_file *file, const char *dataset, sparse_matrix *m) {
    const char *name = dataset ? without_root(dataset) : "matrix";
    const char *genes =
        usual_member(file, "row_attrs", (const char *[]){"Gene", "var_names", "Accession", NULL});
    const char *cells =
        usual_member(file, "col_attrs", (const char *[]){"CellID", "obs_names", NULL});
    m->format = "loom";
    mfgmix_status status = read_dense(file, name, 1, m);
    if (!status)
        status = name_features_from(file, "row_attrs", genes, m);
    if (!status)
        status = annotate_rows_from(file, "col_attrs", cells, cells, true, m);
    if (!status)
        notice(
            NOTICE_NOTE,
            "%s: reading '%s' of a loom file: %zu rows along the cells (axis 1), and %zu features",
            m->path, name, m->n_rows, m->n_columns);
    return status;
}

static mfgmix_status read_converted(const h5_file *file, sparse_matrix *m) {
    h5_shape boundaries, features;
    m->format = "HDF5";
    m->is_converted = true;
    mfgmix_status status = check_format_version(file);
    if (!status)
        status = h5_shape_of(file, "indptr", &boundaries);
    if (!status)
        status = h5_shape_of(file, "feature_name", &features);
    if (!status)
        status = matrix_begin(m, max_size(boundaries.count, 1) - 1, features.count);
    if (!status)
        status = read_compressed(file, "", true, m);
    if (!status && h5_number(file, ".", "named_features", 1) != 0)
        status = name_features_from(file, ".", "feature_name", m);
    return status ? status : open_converted_columns(file, m->n_rows, &m->annotations);
}

mfgmix_status read_hdf5_matrix(hdf5_layout layout, const source_options *form, sparse_matrix *m) {
    h5_file file;
    mfgmix_status status = h5_open(m->path, &file);
    m->lists_columns = true;
    if (!status)
        status = layout == TENX_HDF5   ? read_10x(&file, form, m)
                 : layout == LOOM      ? read_loom(&file, form->dataset, m)
                 : layout == CONVERTED ? read_converted(&file, m)
                                       : read_anndata(&file, form, m);
    /* So that --labels and --weights may name a dataset. */
    m->annotations.format = "HDF5";
    h5_close(&file);
    return status;
}
