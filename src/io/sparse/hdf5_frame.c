#include "io/sparse/hdf5_frame.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "io/array/hdf5_objects.h"
#include "io/source/token.h"
#include "io/sparse/annotations.h"
#include "io/sparse/names.h"

typedef struct {
    char bytes[1024];
} object_path;

/* A path that is cut short names nothing, and is reported as absent. */
static object_path path_to(const char *group, const char *member) {
    object_path path;
    if (snprintf(path.bytes, sizeof path.bytes, "%s/%s", group, member) >= (int)sizeof path.bytes)
        *path.bytes = '\0';
    return path;
}

/* A dataset, or a group of `values` and a `mask` that is true where they are missing. */
static mfgmix_status read_plain(const h5_file *file, const char *path, size_t total, range own,
                                bool as_words, annotation *out) {
    bool masked = has_group(file, path);
    object_path inner = path_to(path, "values");
    const char *name = masked ? inner.bytes : path;
    h5_shape shape;
    double *mask = NULL;
    mfgmix_status status = h5_shape_of(file, name, &shape);
    if (!status)
        status = as_words || shape.type == H5T_STRING
                     ? read_word_list(file, name, total, own.first, own.count, &out->word)
                     : read_number_list(file, name, total, own.first, own.count, &out->number);
    if (!status && masked)
        status =
            read_number_list(file, path_to(path, "mask").bytes, total, own.first, own.count, &mask);
    bool singles = !status && out->number && shape.type == H5T_FLOAT && shape.item_size == 4;
    for (size_t n = 0; !status && n < own.count; n++) {
        bool missing = mask && mask[n] != 0;
        if (out->number)
            out->number[n] = missing ? NAN : singles ? as_written(out->number[n]) : out->number[n];
        else if (missing)
            *out->word[n] = '\0';
    }
    free(mask);
    return status;
}

/* Codes count from 0 into the categories, and -1 is missing. */
static mfgmix_status read_categorical(const h5_file *file, const char *codes,
                                      const char *categories, size_t total, range own,
                                      annotation *out, column_declaration *declared) {
    h5_shape shape;
    annotation names = {0};
    double *code = NULL;
    mfgmix_status status = h5_shape_of(
        file, has_group(file, categories) ? path_to(categories, "values").bytes : categories,
        &shape);
    if (!status)
        status = read_plain(file, categories, shape.count, (range){0, shape.count}, true, &names);
    if (!status)
        status = read_number_list(file, codes, total, own.first, own.count, &code);
    out->word = allocate(own.count, sizeof *out->word, &status);
    for (size_t n = 0; !status && code && n < own.count; n++) {
        if (!(code[n] >= -1 && code[n] < (double)shape.count))
            status = bad_input("%s: dataset '%s', row %zu (from 0): the code %g is out of range "
                               "for %zu categories",
                               file->path, codes, own.first + n, code[n], shape.count);
        else
            out->word[n] = copy_string(code[n] < 0 ? "" : names.word[(size_t)code[n]], &status);
    }
    if (!status && declared) {
        declared->n_values = shape.count;
        declared->value_name = names.word;
        names.word = NULL;
    }
    annotation_free(&names, shape.count);
    free(code);
    return status;
}

static mfgmix_status read_member(const h5_file *file, const char *group, const char *name,
                                 size_t total, range own, bool as_words, annotation *out,
                                 column_declaration *declared) {
    object_path path = path_to(group, name), codes = path_to(path.bytes, "codes");
    if (h5_has_dataset(file, codes.bytes))
        return read_categorical(file, codes.bytes, path_to(path.bytes, "categories").bytes, total,
                                own, out, declared);
    /* Where AnnData 0.7 kept them. */
    object_path categories = path_to(path_to(group, "__categories").bytes, name);
    if (h5_has_dataset(file, categories.bytes))
        return read_categorical(file, path.bytes, categories.bytes, total, own, out, declared);
    return read_plain(file, path.bytes, total, own, as_words, out);
}

static bool has_member(const h5_file *file, const char *group, const char *name) {
    return group && name &&
           (h5_has_dataset(file, path_to(group, name).bytes) ||
            has_group(file, path_to(group, name).bytes));
}

mfgmix_status name_features_from(const h5_file *file, const char *group, const char *index,
                                 sparse_matrix *m) {
    if (!has_member(file, group, index))
        return MFGMIX_OK;
    annotation names = {0};
    mfgmix_status status =
        read_member(file, group, index, m->n_columns, (range){0, m->n_columns}, true, &names, NULL);
    m->column_name = names.word;
    return status ? status : make_names_distinct(m->path, m->column_name, m->n_columns);
}

static mfgmix_status fetch(source *in, size_t column, const char *group, range own,
                           annotation *out) {
    h5_file file;
    mfgmix_status status = h5_open(in->path, &file);
    if (!status)
        status = read_member(&file, group, in->column_name[column], in->n_rows, own, false, out,
                             &in->declared[column]);
    h5_close(&file);
    return status;
}

/* Puts the columns in the order that AnnData records, on which a range such as a:c depends. */
static void order_columns(const h5_file *file, const char *group, char **names, size_t count) {
    mfgmix_status status = MFGMIX_OK;
    char **order = allocate(count, sizeof *order, &status);
    hid_t type = h5_string_type();
    bool read = !status && count && h5_attribute(file, group, "column-order", type, count, order);
    for (size_t i = 0; read && i < count; i++) {
        for (size_t j = i; order[i] && j < count; j++)
            if (!strcmp(names[j], order[i])) {
                char *displaced = names[i];
                names[i] = names[j];
                names[j] = displaced;
                break;
            }
        (void)H5free_memory(order[i]);
    }
    (void)H5Tclose(type);
    free(order);
}

mfgmix_status annotate_rows_from(const h5_file *file, const char *group, const char *index,
                                 const char *title, bool with_columns, sparse_matrix *m) {
    char **names = NULL;
    size_t n_members = 0, count = 0;
    with_columns = with_columns && has_group(file, group);
    mfgmix_status status = with_columns ? list_members(file, group, &names, &n_members) : MFGMIX_OK;
    for (size_t i = 0; i < n_members; i++)
        if ((index && !strcmp(names[i], index)) || !strcmp(names[i], "__categories"))
            free(names[i]);
        else
            names[count++] = names[i];
    order_columns(file, group, names, count);
    bool named = has_member(file, group, index);
    annotation_table *t = annotations_begin(m, count, named ? title : NULL, &status);
    for (size_t i = 0; !status && i < count; i++)
        m->annotations.column_name[i] = copy_string(names[i], &status);
    free_strings(names, count);
    if (status)
        return status;
    t->fetch = fetch;
    t->group = copy_string(group, &status);
    if (status || !named)
        return status;
    annotation ids = {0};
    status = read_member(file, group, index, m->n_rows, m->own, true, &ids, NULL);
    free(t->row_name);
    t->row_name = ids.word;
    return status;
}
