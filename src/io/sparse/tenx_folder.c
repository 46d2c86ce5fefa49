/* A folder from 10x Genomics' Cell Ranger: a Matrix Market file of features by cells, and a list
   of each. The three names may share a prefix, as they do in GEO. */
#include <dirent.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "base/text.h"
#include "io/source/words.h"
#include "io/sparse/annotations.h"
#include "io/sparse/feature_types.h"
#include "io/sparse/lines.h"
#include "io/sparse/readers.h"

/* A new string: the path of the folder's one matrix, up to "matrix.mtx". */
static char *find_prefix(const char *folder, mfgmix_status *status) {
    DIR *listing = opendir(folder);
    if (!listing) {
        *status = bad_input("%s: cannot be read: %s", folder, strerror(errno));
        return NULL;
    }
    char *prefix = NULL;
    const char *slash = folder[strlen(folder) - 1] == '/' ? "" : "/";
    for (const struct dirent *entry = NULL; !*status && (entry = readdir(listing));) {
        const char *name = entry->d_name, *tail = strstr(name, "matrix.mtx");
        if (*name == '.' || !tail || (tail[10] && strcmp(tail + 10, ".gz") != 0))
            continue;
        char *found = format_string(status, "%s%s%.*s", folder, slash, (int)(tail - name), name);
        if (!*status && prefix && strcmp(prefix, found) != 0)
            *status = bad_input("%s: holds more than one matrix.mtx; give each sample a folder of "
                                "its own",
                                folder);
        free(prefix);
        prefix = found;
    }
    (void)closedir(listing);
    if (!*status && !prefix)
        *status = bad_input("%s: is a folder without matrix.mtx or matrix.mtx.gz; give a file, or "
                            "the folder of a 10x matrix",
                            folder);
    return prefix;
}

/* The first of `names` that exists, plain or gzipped. */
static char *find_companion(const char *prefix, const char *const *names, mfgmix_status *status) {
    for (size_t i = 0; !*status && names[i / 2]; i++) {
        char *path = format_string(status, "%s%s%s", prefix, names[i / 2], i % 2 ? ".gz" : "");
        if (!*status && access(path, F_OK) == 0)
            return path;
        free(path);
    }
    if (!*status)
        *status = bad_input("%s%s: is missing, plain and as .gz; a 10x folder needs matrix.mtx, "
                            "barcodes.tsv and features.tsv or genes.tsv",
                            prefix, names[0]);
    return NULL;
}

typedef enum { BARCODES, GENES, PEAKS } list_kind;

/* A gene goes by its symbol, which follows its id, and a peak by its place. `type` may be NULL. */
static char *name_in(char *line, list_kind kind, char **type, mfgmix_status *status) {
    char *field[3] = {line};
    size_t count = split_fields(line, false, field, 3);
    if (type)
        *type = trimmed(kind == PEAKS ? "Peaks" : count >= 3 ? field[2] : GENE_EXPRESSION, status);
    if (kind == PEAKS && count >= 3)
        return format_string(status, "%s:%s-%s", field[0], field[1], field[2]);
    return trimmed(kind == GENES && count > 1 && *field[1] ? field[1] : field[0], status);
}

/* Keeps the names in `wanted`, with their `types` if that is given, from a file that must have
 * `total`. */
static mfgmix_status read_list(const char *path, list_kind kind, size_t total, range wanted,
                               char **names, char **types) {
    line_reader lines;
    mfgmix_status status = lines_open(path, &lines);
    size_t count = 0;
    for (char *line = NULL; !status && !(status = lines_next(&lines, &line)) && line;) {
        if (!*after_blanks(line))
            continue;
        if (count - wanted.first < wanted.count)
            names[count - wanted.first] =
                name_in(line, kind, types ? &types[count - wanted.first] : NULL, &status);
        count++;
    }
    lines_close(&lines);
    if (!status && count != total)
        return bad_input("%s: lists %zu %s%s, but the header of the matrix beside it has %zu %s",
                         path, count, kind == BARCODES ? "barcode" : "feature", plural(count),
                         total, kind == BARCODES ? "columns" : "rows");
    return status;
}

mfgmix_status read_10x_folder(const source_options *form, sparse_matrix *m) {
    mfgmix_status status = MFGMIX_OK;
    char *prefix = find_prefix(m->path, &status);
    char *matrix = find_companion(prefix, (const char *[]){"matrix.mtx", NULL}, &status);
    char *barcodes = find_companion(prefix, (const char *[]){"barcodes.tsv", NULL}, &status);
    char *features = find_companion(
        prefix, (const char *[]){"features.tsv", "genes.tsv", "peaks.bed", NULL}, &status);
    if (!status)
        status = read_matrix_market(matrix, true, m);
    m->format = "10x folder";
    annotation_table *rows = annotations_begin(m, 0, "barcode", &status);
    m->column_name = allocate(m->n_columns, sizeof *m->column_name, &status);
    const size_t n_listed = m->n_columns;
    char **types = allocate(n_listed, sizeof *types, &status);
    if (!status)
        status = read_list(barcodes, BARCODES, m->n_rows, m->own, rows->row_name, NULL);
    if (!status)
        status = read_list(features, features[strlen(prefix)] == 'p' ? PEAKS : GENES, m->n_columns,
                           (range){0, m->n_columns}, m->column_name, types);
    if (!status)
        status = take_feature_type(form, types, m);
    free_strings(types, n_listed);
    free(prefix);
    free(matrix);
    free(barcodes);
    free(features);
    return status;
}
