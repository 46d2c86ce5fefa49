#include "io/store/numeric_file.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "mixture/family/numeric_model.h"

static const char *const KIND_NAMES[] = {[KIND_CONTINUOUS] = "continuous", [KIND_COUNT] = "count"};

enum { MEANS, VARIANCES, RATES, N_MOMENTS };
static const char *const MOMENT_NAMES[] = {"mean", "variance", "rate"};

typedef struct {
    char text[2 * NAME_SIZE];
} joined_words;

static joined_words join_words(const char *first, const char *second, const char *third) {
    joined_words out;
    (void)snprintf(out.text, sizeof out.text, "%s%s%s", first, second, third);
    return out;
}

static range features_of_kind(const numeric_features *numeric, numeric_kind kind) {
    return kind == KIND_CONTINUOUS
               ? (range){0, numeric->n_continuous}
               : (range){numeric->n_continuous, numeric->count - numeric->n_continuous};
}

/* The rows of a model's moments that one dataset holds. */
static range rows_of_moment(const numeric_features *numeric, size_t moment) {
    return moment == VARIANCES
               ? (range){numeric->count, numeric->n_continuous}
               : features_of_kind(numeric, moment == MEANS ? KIND_CONTINUOUS : KIND_COUNT);
}

/* They follow each other in the features, from `centre` on. */
static const char *const SCALE_NAMES[] = {"_centre", "_scale", "_min", "_max"};
enum { N_SCALES = sizeof SCALE_NAMES / sizeof *SCALE_NAMES };

void add_numeric_features(document *doc, const numeric_features *numeric) {
    for (numeric_kind kind = KIND_CONTINUOUS; kind <= KIND_COUNT; kind++) {
        const range own = features_of_kind(numeric, kind);
        const char *axis = KIND_NAMES[kind];
        bool labelled = false;
        document_optional(doc, axis, own.count);
        if (own.count == 0)
            continue;
        for (size_t j = own.first; j < own.first + own.count; j++)
            labelled |= numeric->label[j] != NULL;
        document_array(doc, join_words(axis, "_name", "").text, OF_TEXT, axis,
                       numeric->name + own.first);
        if (labelled)
            document_array(doc, join_words(axis, "_label", "").text, OF_TEXT, axis,
                           numeric->label + own.first);
        for (size_t i = 0; i < N_SCALES; i++)
            document_array(doc, join_words(axis, SCALE_NAMES[i], "").text, OF_REAL, axis,
                           numeric->centre + i * numeric->count + own.first);
    }
    if (numeric->n_continuous)
        document_text(doc, "variances", numeric->equal_variances ? "equal" : "varying");
}

moment_datasets add_moment_datasets(document *doc, const numeric_features *numeric,
                                    const char *prefix, const char *suffix, const char *axes) {
    moment_datasets out = {numeric, {NULL}, !strcmp(suffix, "_se")};
    for (size_t i = 0; i < N_MOMENTS; i++)
        out.values[i] = document_new_array(
            doc, join_words(prefix, MOMENT_NAMES[i], suffix).text, OF_REAL,
            join_words(axes, " ", KIND_NAMES[i == RATES ? KIND_COUNT : KIND_CONTINUOUS]).text);
    return out;
}

void put_moment_rows(moment_datasets to, size_t first, size_t components, const double *standard) {
    for (size_t i = 0; i < N_MOMENTS; i++) {
        const range rows = rows_of_moment(to.numeric, i);
        for (size_t at = 0; to.values[i] && at < components * rows.count; at++) {
            const size_t row = rows.first + at % rows.count;
            const double value = standard ? standard[row * components + at / rows.count] : NAN;
            to.values[i][first * rows.count + at] =
                (to.are_errors ? 0 : origin_of_row(to.numeric, row)) +
                unit_of_row(to.numeric, row) * value;
        }
    }
}

void add_moments(document *doc, const model *m, const char *suffix, const double *standard) {
    put_moment_rows(add_moment_datasets(doc, &m->features->numeric, "", suffix, "component"), 0,
                    m->components, standard);
}

/* The noise is the feature's overall variance, so the curvature is 1 over the standard variance. */
void add_gaussian_games(document *doc, const model *m) {
    const numeric_features *numeric = &m->features->numeric;
    const size_t n = numeric->n_continuous;
    double *value = document_new_array(doc, "continuous_value", OF_REAL, "component continuous");
    double *cost =
        document_new_array(doc, "continuous_ergodic_cost", OF_REAL, "component continuous");
    for (size_t i = 0; !doc->status && i < m->components * n; i++) {
        value[i] = 1 / moments_of(m, i % n, i / n).variance;
        cost[i] = numeric->scale[i % n] * numeric->scale[i % n] * value[i];
    }
}

static mfgmix_status read_words(const h5_file *file, const char *name, size_t count, char **out) {
    char **words = NULL;
    size_t found = 0;
    mfgmix_status status = h5_read_strings(file, name, &words, &found);
    if (!status && found != count)
        status =
            bad_input("%s: %s has %zu entries for %zu features", file->path, name, found, count);
    for (size_t j = 0; !status && j < count; j++)
        out[j] = copy_string(words[j], &status);
    free_strings(words, found);
    return status;
}

static mfgmix_status read_kind(const h5_file *file, numeric_kind kind, numeric_features *numeric) {
    const range own = features_of_kind(numeric, kind);
    const joined_words labels = join_words(KIND_NAMES[kind], "_label", "");
    if (own.count == 0)
        return MFGMIX_OK;
    mfgmix_status status = read_words(file, join_words(KIND_NAMES[kind], "_name", "").text,
                                      own.count, numeric->name + own.first);
    if (!status && h5_has_dataset(file, labels.text))
        status = read_words(file, labels.text, own.count, numeric->label + own.first);
    for (size_t i = 0; !status && i < N_SCALES; i++)
        status = h5_read_reals(file, join_words(KIND_NAMES[kind], SCALE_NAMES[i], "").text,
                               own.count, numeric->centre + i * numeric->count + own.first);
    return status;
}

mfgmix_status read_numeric_features(const h5_file *file, numeric_features *numeric) {
    h5_shape shapes[2] = {{0}};
    mfgmix_status status = MFGMIX_OK;
    *numeric = (numeric_features){0};
    for (numeric_kind kind = KIND_CONTINUOUS; !status && kind <= KIND_COUNT; kind++) {
        const joined_words name = join_words(KIND_NAMES[kind], "_name", "");
        if (h5_has_dataset(file, name.text))
            status = h5_shape_of(file, name.text, &shapes[kind]);
    }
    if (!status)
        status = failed_at(numeric_create(shapes[0].count, shapes[1].count, numeric), file->path);
    for (numeric_kind kind = KIND_CONTINUOUS; !status && kind <= KIND_COUNT; kind++)
        status = read_kind(file, kind, numeric);
    for (size_t j = 0; !status && j < numeric->count; j++)
        if (!(numeric->scale[j] > 0 && isfinite(numeric->scale[j] + numeric->centre[j]) &&
              isfinite(numeric->most[j] - numeric->least[j])))
            status = bad_input("%s: the centre, scale or range of '%s' is not valid", file->path,
                               numeric->name[j]);
    char *variances = h5_text(file, "variances");
    numeric->equal_variances = !variances || strcmp(variances, "varying") != 0;
    free(variances);
    return status;
}

static mfgmix_status read_moment(const h5_file *file, const size_t *candidate, size_t moment,
                                 model *m) {
    const numeric_features *numeric = &m->features->numeric;
    const range rows = rows_of_moment(numeric, moment);
    const joined_words name = join_words(candidate ? "candidate_" : "", MOMENT_NAMES[moment], "");
    h5_shape shape;
    double *values = NULL;
    size_t count = 0;
    mfgmix_status status = h5_shape_of(file, name.text, &shape);
    if (!status)
        status = h5_read_all(file, name.text, &values, &count);
    const size_t first = !status && candidate ? *candidate * h5_values_after(&shape, 0) : 0;
    if (!status &&
        (shape.rank != (candidate ? 3U : 2U) || shape.sizes[shape.rank - 1] != rows.count ||
         count < first + m->components * rows.count))
        status = bad_input("%s: %s does not match the model", file->path, name.text);
    if (!status && candidate && isnan(values[first]))
        status = bad_input("%s: has no fit with %zu components, since a variance collapsed",
                           file->path, m->components);
    for (size_t at = 0; !status && at < m->components * rows.count; at++) {
        const size_t row = rows.first + at % rows.count;
        model_numeric(m)[row * m->components + at / rows.count] =
            (values[first + at] - origin_of_row(numeric, row)) / unit_of_row(numeric, row);
    }
    free(values);
    return status;
}

mfgmix_status read_moments(const h5_file *file, const size_t *candidate, model *m) {
    mfgmix_status status = MFGMIX_OK;
    for (size_t i = 0; !status && i < N_MOMENTS; i++)
        if (rows_of_moment(&m->features->numeric, i).count)
            status = read_moment(file, candidate, i, m);
    return status;
}
