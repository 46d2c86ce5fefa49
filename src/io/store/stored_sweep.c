#include "io/store/stored_sweep.h"

#include <math.h>
#include <stdio.h>

#include "base/text.h"
#include "io/hdf5/document.h"
#include "io/hdf5/formats.h"

/* Reads candidate_NAME into places that are `stride` apart. What the file lacks is `otherwise`. */
static mfgmix_status read_field(const h5_file *file, const char *field, size_t count,
                                double otherwise, size_t stride, double *out) {
    char name[NAME_SIZE];
    (void)snprintf(name, sizeof name, "candidate_%s", field);
    mfgmix_status status = MFGMIX_OK;
    double *values = allocate(count, sizeof *values, &status);
    const bool is_stored = h5_has_dataset(file, name);
    if (!status && is_stored)
        status = h5_read_reals(file, name, count, values);
    for (size_t c = 0; !status && c < count; c++)
        out[c * stride] = is_stored ? values[c] : otherwise;
    free(values);
    return status;
}

static mfgmix_status read_fields(const h5_file *file, sweep_table *out) {
#define NAME(id, name) name,
    static const char *const names[] = {FIT_TABLE_COLUMNS(NAME)};
    mfgmix_status status = MFGMIX_OK;
    out->records = allocate(out->count, CANDIDATE_FIELDS * sizeof(double), &status);
    out->table = allocate(out->count, TABLE_FIELDS * sizeof(double), &status);
    for (size_t i = 0; !status && i < CANDIDATE_FIELDS; i++)
        status = read_field(file, STATISTICS[i].name, out->count,
                            i == STAT_HELDOUT || i == STAT_INTEGRATED ? NAN : 0, CANDIDATE_FIELDS,
                            out->records + i);
    for (size_t i = 0; !status && i < TABLE_FIELDS; i++)
        status = read_field(file, names[i], out->count, NAN, TABLE_FIELDS, out->table + i);
    out->has_heldout = h5_has_dataset(file, "candidate_heldout");
    char *criterion = h5_text(file, "criterion");
    if (!status)
        status =
            failed_at(parse_choice(criterion ? criterion : "bic", CRITERION_NAMES, &out->criterion),
                      file->path);
    free(criterion);
    return status;
}

/* Earlier versions counted rows and gave p-values by other rules, so their tables are not mixed
   with today's numbers. */
mfgmix_status read_sweep_table(const fitted_model *selected, sweep_table *out) {
    *out = (sweep_table){0};
    h5_file file = {0};
    h5_shape shape = {0};
    mfgmix_status status = h5_open(selected->path, &file);
    if (!status && h5_has_format(&file, FORMAT_RESULT) &&
        h5_number(&file, ".", "format_version", 0) >= 3)
        status = h5_shape_of(&file, "candidate_components", &shape);
    out->count = shape.count;
    if (!status && out->count)
        status = read_fields(&file, out);
    h5_close(&file);
    for (; !status && out->chosen < out->count; out->chosen++) {
        const double *record = out->records + out->chosen * CANDIDATE_FIELDS;
        if (record[STAT_COMPONENTS] == (double)selected->model.components &&
            record[STAT_ALL_ROWS] > 0)
            return MFGMIX_OK;
    }
    out->count = 0;
    return status;
}

void sweep_table_free(sweep_table *sweep) {
    free(sweep->records);
    free(sweep->table);
    *sweep = (sweep_table){0};
}
