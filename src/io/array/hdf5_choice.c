#include "io/array/hdf5_choice.h"

#include <hdf5_hl.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "io/array/hdf5_objects.h"
#include "io/hdf5/formats.h"

/* The datasets that suit best: the wanted kind, else a single column for data, else any. */
typedef struct {
    const h5_file *file;
    bool single_column;
    int suitability;
    size_t count;
    text names;
} candidates;

static void consider(const char *name, void *context) {
    candidates *found = context;
    h5_shape shape;
    if (h5_shape_of(found->file, name, &shape) || shape.is_scale)
        return;
    bool is_list = shape.rank > 0 && shape.count == shape.sizes[0];
    bool numeric = shape.type == H5T_INTEGER || shape.type == H5T_FLOAT || shape.type == H5T_ENUM;
    int suitability = found->single_column ? is_list : numeric && shape.rank > 1 ? 2 - is_list : 0;
    /* Choosing a table of records leads to a refusal that names it. */
    if (shape.type == H5T_COMPOUND && !found->single_column)
        suitability = 1;
    if (suitability > found->suitability) {
        found->suitability = suitability;
        found->count = found->names.length = 0;
    }
    if (suitability == found->suitability)
        text_print(&found->names, "%s%s", found->count++ ? ", " : "", name);
}

typedef struct {
    const h5_file *file;
    char *found;
    mfgmix_status status;
} frame_search;

/* pandas marks the group that holds a frame's datasets. */
static void look_for_pandas(const char *name, void *context) {
    frame_search *search = context;
    const char *slash = strrchr(name, '/');
    if (search->found || !slash)
        return;
    char *group = format_string(&search->status, "%.*s", (int)(slash - name), name);
    if (group && has_attribute(search->file, group, "pandas_type"))
        search->found = group;
    else
        free(group);
}

static mfgmix_status check_for_pandas(const h5_file *file, const char *given) {
    frame_search search = {.file = file};
    mfgmix_status status = MFGMIX_OK;
    bool is_dataset = given && h5_has_dataset(file, given);
    if (is_dataset)
        look_for_pandas(given, &search);
    else
        status = h5_each_dataset(file, look_for_pandas, &search);
    if (!status && search.found && is_dataset)
        notice(NOTICE_WARNING,
               "%s: '%s' is one block of a pandas store: it lacks the columns' names, and those of "
               "other types. Save the frame with to_csv(index=False) to have them all",
               file->path, given);
    else if (!status && search.found)
        status = bad_input("%s: is a pandas store, which keeps a frame's columns in several "
                           "blocks; save it with pandas.read_hdf(FILE, '%s').to_csv(OUT, "
                           "index=False)",
                           file->path, search.found);
    free(search.found);
    return status ? status : search.status;
}

static mfgmix_status refuse_containers(const h5_file *file) {
    const char *path = file->path;
    if (has_group(file, "mod") && has_group(file, "obs"))
        return bad_input("%s: is a MuData .h5mu file; save one of its modalities as .h5ad", path);
    if (has_group(file, "assays") && has_attribute(file, ".", "active.assay"))
        return bad_input("%s: is an h5Seurat file; save it as .h5ad with SeuratDisk::Convert()",
                         path);
    if (has_group(file, "observation/matrix") && has_group(file, "sample/matrix"))
        return bad_input("%s: is a BIOM table; export it with biom convert --to-tsv, and give "
                         "--transpose",
                         path);
    return MFGMIX_OK;
}

mfgmix_status choose_dataset(const h5_file *file, const source_options *options, char **name) {
    const char *given = options->dataset, *path = file->path;
    if (!given && !options->single_column && h5_has_format(file, FORMAT_DATA))
        given = "data";
    mfgmix_status status = check_for_pandas(file, given);
    if (!status && given && h5_has_dataset(file, given)) {
        *name = copy_string(given, &status);
        return status;
    }
    candidates found = {.file = file, .single_column = options->single_column};
    if (!status && !given)
        status = refuse_containers(file);
    if (!status)
        status = h5_each_dataset(file, consider, &found);
    if (!status)
        status = found.names.status;
    const char *names = found.count ? text_string(&found.names) : "no dataset";
    if (!status && given)
        status = bad_input("%s: has no dataset '%s'; it has %s", path, given, names);
    else if (!status && (found.count != 1 || !found.suitability))
        status = bad_input("%s: needs one dataset of %s; it has %s", path,
                           options->single_column ? "N values"
                                                  : "NxD or NxHxW numbers, or --dataset to choose",
                           names);
    *name = copy_string(names, &status);
    text_free(&found.names);
    return status;
}

typedef struct {
    char words[96];
} axis_name;

static herr_t name_by_scale(hid_t dataset, unsigned axis, hid_t scale, void *context) {
    (void)dataset;
    char path[256];
    if (H5Iget_name(scale, path, sizeof path) > 0 && strrchr(path, '/'))
        (void)snprintf(((axis_name *)context)->words, sizeof(axis_name), "axis %u ('%.64s')", axis,
                       strrchr(path, '/') + 1);
    return 1;
}

static axis_name name_axis(hid_t dataset, unsigned axis) {
    axis_name name;
    (void)snprintf(name.words, sizeof name.words, "axis %u", axis);
    if (H5DSget_num_scales(dataset, axis) > 0)
        (void)H5DSiterate_scales(dataset, axis, NULL, name_by_scale, &name);
    return name;
}

void note_dataset(const source *in, hid_t dataset, const char *name, size_t rank) {
    text rest = {0};
    if (rank == 2)
        text_print(&rest, " along %s", name_axis(dataset, !in->is_transposed).words);
    if (rank == 2 && !in->is_transposed && !in->is_converted)
        text_print(&rest, "; give --transpose if it is the other way round");
    notice(NOTICE_NOTE, "%s: reading dataset '%s': %zu row%s along %s, and %zu feature%s%s",
           in->path, name, in->n_rows, plural(in->n_rows),
           name_axis(dataset, in->is_transposed).words, in->n_columns, plural(in->n_columns),
           text_string(&rest));
    text_free(&rest);
}
