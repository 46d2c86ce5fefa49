#include "io/store/parts.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "data/people.h"
#include "data/weights.h"
#include "io/store/sample_ids.h"

void add_provenance(document *doc, const provenance *origin) {
    char fingerprint[32];
    (void)snprintf(fingerprint, sizeof fingerprint, "%016" PRIx64, origin->fingerprint);
    document_text(doc, "config", origin->config);
    document_text(doc, "identity", origin->identity);
    document_text(doc, "data_fingerprint", fingerprint);
    document_text(doc, "warnings", origin->warnings);
    document_text(doc, "withheld", origin->withheld);
    document_text(doc, "messages", origin->messages ? origin->messages : "");
    document_integer(doc, "ranks", doc->ranks.size);
}

const char *document_string(document *doc, const char *format, ...) {
    text whole = {0};
    va_list values;
    va_start(values, format);
    text_print_arguments(&whole, format, values);
    va_end(values);
    doc->status = doc->status ? doc->status : whole.status;
    char *kept = document_memory(doc, whole.length + 1, 1);
    if (kept)
        memcpy(kept, text_string(&whole), whole.length);
    text_free(&whole);
    return kept ? kept : "";
}

void add_classes(document *doc, const class_names *classes, size_t components) {
    document_dimension(doc, "component", components);
    const char **names = document_new_array(doc, "component_name", OF_TEXT, "component");
    for (size_t k = 0; !doc->status && k < components; k++)
        names[k] = document_string(doc, "%s", class_name(classes, k));
    if (!classes->count)
        document_integer(doc, "number_from", (int64_t)classes->first_number);
}

void add_choice(document *doc, const char *name, const char *choices, size_t index) {
    for (; index > 0; index--)
        choices += strcspn(choices, "|") + 1;
    char word[NAME_SIZE];
    (void)snprintf(word, sizeof word, "%.*s", (int)strcspn(choices, "|"), choices);
    document_text(doc, name, word);
}

static void add_feature_notes(document *doc, const schema *features) {
    bool labelled = false, all_ordered = true;
    for (size_t d = 0; d < features->n_features; d++) {
        labelled |= features->feature_label[d] != NULL;
        all_ordered &= features->ordered[d];
    }
    if (labelled)
        document_array(doc, "feature_label", OF_TEXT, "feature", features->feature_label);
    if (all_ordered)
        return;
    uint8_t *ordered = document_new_array(doc, "feature_ordered", OF_UINT8, "feature");
    for (size_t d = 0; !doc->status && d < features->n_features; d++)
        ordered[d] = features->ordered[d];
}

static mfgmix_status read_feature_labels(const h5_file *file, schema *features) {
    char **labels = NULL;
    size_t count = 0;
    mfgmix_status status = h5_read_strings(file, "feature_label", &labels, &count);
    if (!status && count != features->n_features)
        status = bad_input("%s: feature_label has %zu entries for %zu features", file->path, count,
                           features->n_features);
    for (size_t d = 0; !status && d < count; d++)
        if (*labels[d] && !features->feature_label[d])
            features->feature_label[d] = copy_string(labels[d], &status);
    free_strings(labels, count);
    return status;
}

mfgmix_status read_feature_notes(const h5_file *file, schema *features) {
    mfgmix_status status = MFGMIX_OK;
    if (h5_has_dataset(file, "feature_label"))
        status = read_feature_labels(file, features);
    if (status || !h5_has_dataset(file, "feature_ordered"))
        return status;
    double *ordered = allocate(features->n_features, sizeof *ordered, &status);
    if (!status)
        status = h5_read_reals(file, "feature_ordered", features->n_features, ordered);
    for (size_t d = 0; !status && d < features->n_features; d++)
        features->ordered[d] = ordered[d] != 0;
    free(ordered);
    return status;
}

void add_schema(document *doc, const schema *features) {
    document_optional(doc, "feature", features->n_features);
    document_optional(doc, "state", features->n_features ? max_size(features->max_states, 1) : 0);
    document_array(doc, "feature_name", OF_TEXT, "feature", features->feature_name);
    int32_t *n_states = document_new_array(doc, "n_states", OF_INT32, "feature");
    for (size_t d = 0; !doc->status && d < features->n_features; d++)
        n_states[d] = (int32_t)states_of(features, d);
    document_category_names(doc, "state_name", features->first_category, features->state_name);
    document_integer(doc, "named_features", features->named);
    add_feature_notes(doc, features);
    if (features->family != FAMILY_CATEGORICAL)
        document_text(doc, "family", traits_of(features)->name);
    if (features->height)
        document_pair(doc, "image_shape", (int64_t)features->height, (int64_t)features->width);
    if (features->levels) {
        document_integer(doc, "levels", (int64_t)features->levels);
        add_choice(doc, "level_scale", LEVEL_SCALE_NAMES, features->scale);
    }
}

category_part part_of_whole(const document *doc, const schema *features, const double *categories,
                            size_t columns) {
    range own = partition(features->n_features, doc->ranks.rank, doc->ranks.size);
    return (category_part){own, categories + features->first_category[own.first] * columns,
                           columns};
}

category_part part_of_model(const document *doc, const model *m, const double *categories) {
    const schema *features = m->features;
    if (!features->whole)
        return part_of_whole(doc, features, categories, m->components);
    const range own = partition(features->n_features, features->down.rank, features->down.size);
    return (category_part){{features->features_before + own.first, own.count},
                           categories + model_offset(m, own.first, 0),
                           m->components};
}

void add_categories(document *doc, const char *name, const char *axis, const schema *features,
                    category_part part) {
    char axes[2 * NAME_SIZE];
    (void)snprintf(axes, sizeof axes, "%s feature%s", axis,
                   traits_of(features)->pools_counts ? "" : " state");
    document_categories(doc, name, axes, whole_schema(features)->first_category, &part);
}

void add_means(document *doc, const char *name, const char *axis, const schema *features,
               category_part part) {
    if (traits_of(features)->pools_counts) {
        add_categories(doc, name, axis, features, part);
        return;
    }
    double *means = document_memory(doc, part.own.count, part.columns * sizeof *means);
    for (size_t d = 0, category = 0; means && d < part.own.count; d++)
        for (size_t i = 0; i < states_of(whole_schema(features), part.own.first + d);
             i++, category++)
            for (size_t k = 0; i > 0 && k < part.columns; k++)
                means[d * part.columns + k] += (double)i * part.values[category * part.columns + k];
    char axes[2 * NAME_SIZE];
    (void)snprintf(axes, sizeof axes, "%s feature", axis);
    part.values = means;
    document_categories(doc, name, axes, NULL, &part);
}

static void fill_source_row(void *rows, size_t row, void *out) {
    *(int64_t *)out = ((const shard *)rows)->facts[row].source_row;
}

static double mean_total(const shard *rows) {
    int64_t sum = 0;
    for (size_t n = 0; n < rows->n_rows; n++)
        sum += shard_row_total(rows, n);
    comm_sum_in_place(rows->ranks, &sum, 1);
    return (double)sum / (double)rows->total_rows;
}

void add_samples(document *doc, const shard *rows) {
    document_samples(doc, (range){rows->first_row, rows->n_rows}, rows->total_rows);
    add_sample_ids(doc, rows);
    document_rows(doc, "source_row", OF_INT64, "sample", fill_source_row, (void *)rows);
    document_real(doc, "total_weight", fitted_rows(rows)->total_weight);
    if (rows->people)
        document_integer(doc, "n_people", (int64_t)count_people(rows->people));
    if (traits_of(rows->features)->pools_counts)
        document_real(doc, "mean_row_total", mean_total(rows));
}

static void fill_responsibility(void *context, size_t row, void *out) {
    posterior *p = context;
    memcpy(out, posterior_row(p, row, NULL), p->components * sizeof(double));
}

void add_assessment(document *doc, const shard *rows, const assessment *a,
                    posterior *responsibilities) {
    document_integer(doc, "n_empty_rows", (int64_t)rows->empty_rows);
    document_real(doc, "log_likelihood", lacks_weight_kind(rows) ? NAN : a->log_likelihood);
    if (responsibilities)
        document_rows(doc, "responsibility", OF_REAL, "sample component", fill_responsibility,
                      responsibilities);
    document_array(doc, "assignment", OF_INT32, "sample", a->assignment);
    if (a->path)
        document_array(doc, "path", OF_INT32, "sample", a->path);
    document_array(doc, "sample_log_likelihood", OF_REAL, "sample", a->sample_log_likelihood);
}

void add_label_names(document *doc, const shard *rows) {
    document_dimension(doc, "label", rows->n_labels);
    document_array(doc, "label_name", OF_TEXT, "label", rows->label_name);
}

void add_agreement(document *doc, const shard *rows, const label_agreement *agreement) {
    add_label_names(doc, rows);
    document_array(doc, "H", OF_REAL, "label component", agreement->h);
    document_array(doc, "matched_component", OF_INT32, "label", agreement->matched);
    document_real(doc, "accuracy", agreement->accuracy);
    document_real(doc, "nmi", agreement->nmi);
    document_real(doc, "ari", agreement->ari);
}
