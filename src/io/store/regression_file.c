#include "io/store/regression_file.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "data/covariates.h"
#include "io/store/chain_file.h"
#include "io/store/parts.h"
#include "mixture/prior.h"

/* `coefficient` is for people. A model is read back from `standard_slope` and the design, which
   give the very bits of the fit. */

const char *term_name(document *doc, const design *terms, size_t term) {
    char *name = design_term_name(terms, term, &doc->status);
    const char *kept = document_string(doc, "%s", name ? name : "");
    free(name);
    return kept;
}

void add_covariate_notes(document *doc, const design *terms, const side_data *side,
                         const coefficient_errors *errors) {
    if (terms->n_slopes == 0)
        return;
    const char **label = document_new_array(doc, "slope_label", OF_TEXT, "slope");
    uint8_t *in_term = document_new_array(doc, "slope_in_term", OF_UINT8, "slope");
    for (size_t j = 0; !doc->status && j < terms->n_slopes; j++) {
        in_term[j] = errors->is_in_term[j];
        for (size_t c = 0; c < side->n_columns; c++)
            if (!strcmp(side->column[c].name, terms->column[j]))
                label[j] = side->column[c].label;
    }
}

void add_terms(document *doc, const design *terms) {
    if (terms->n_slopes == 0)
        return;
    document_dimension(doc, "term", terms->n_slopes + 1);
    const char **names = document_new_array(doc, "term_name", OF_TEXT, "term");
    for (size_t term = 0; !doc->status && term <= terms->n_slopes; term++)
        names[term] = term_name(doc, terms, term);
    document_dimension(doc, "slope", terms->n_slopes);
    document_array(doc, "slope_column", OF_TEXT, "slope", terms->column);
    document_array(doc, "slope_level", OF_TEXT, "slope", terms->level);
    document_array(doc, "slope_reference", OF_TEXT, "slope", terms->reference);
    document_array(doc, "slope_centre", OF_REAL, "slope", terms->centre);
    document_array(doc, "slope_min", OF_REAL, "slope", terms->least);
    document_array(doc, "slope_max", OF_REAL, "slope", terms->most);
}

void add_regression(document *doc, const fitted_model *fitted) {
    const model *m = &fitted->model;
    const design *terms = &m->features->covariates;
    if (terms->n_slopes == 0)
        return;
    add_terms(doc, terms);
    document_dimension(doc, "slope2", terms->n_slopes);
    document_array(doc, "slope_whitening", OF_REAL, "slope slope2", terms->whitening);
    document_array(doc, "standard_slope", OF_REAL, "term component", model_slopes(m));
    const size_t count = count_terms(m->features) * logit_width(m);
    double *own = document_memory(doc, count, sizeof *own);
    if (own && has_waves(m->features))
        model_coefficients(m, own);
    else if (own)
        fitted_coefficients(fitted, own);
    put_coefficients(doc, m, "", count, own);
}

void add_candidate_regressions(document *doc, const model *candidates, size_t count,
                               const char *axis, size_t width) {
    size_t n_terms = count ? count_terms(candidates->features) : 1;
    if (n_terms == 1)
        return;
    char axes[2 * NAME_SIZE];
    (void)snprintf(axes, sizeof axes, "candidate term %s", axis);
    double *slopes = document_new_array(doc, "candidate_standard_slope", OF_REAL, axes);
    double *own = document_new_array(doc, "candidate_coefficient", OF_REAL, axes);
    double *one = document_memory(doc, n_terms * width, sizeof *one);
    for (size_t c = 0; !doc->status && c < count; c++) {
        const model *m = &candidates[c];
        first_coefficients(m, one);
        for (size_t term = 0; term < n_terms; term++) {
            size_t from = term * m->components, to = (c * n_terms + term) * width;
            memcpy(slopes + to, model_slopes(m) + from, m->components * sizeof *slopes);
            memcpy(own + to, one + from, m->components * sizeof *own);
        }
    }
}

static mfgmix_status read_names(const h5_file *file, const char *name, size_t count, char **out) {
    char **names = NULL;
    size_t found = 0;
    mfgmix_status status = h5_read_strings(file, name, &names, &found);
    if (!status && found != count)
        status = bad_input("%s: %s does not match slope_centre", file->path, name);
    for (size_t j = 0; !status && j < count; j++)
        out[j] = copy_string(names[j], &status);
    free_strings(names, found);
    return status;
}

mfgmix_status read_design(const h5_file *file, design *terms) {
    if (!h5_has_dataset(file, "standard_slope"))
        return MFGMIX_OK;
    h5_shape shape;
    mfgmix_status status = h5_shape_of(file, "slope_centre", &shape);
    size_t n = status ? 0 : shape.count;
    if (!status && (n == 0 || n > MAX_SLOPES))
        status = bad_input("%s: slope_centre must have 1 to %d values", file->path, MAX_SLOPES);
    if (!status)
        status = design_create(n, terms);
    if (!status)
        status = read_names(file, "slope_column", n, terms->column);
    if (!status)
        status = read_names(file, "slope_level", n, terms->level);
    if (!status)
        status = read_names(file, "slope_reference", n, terms->reference);
    if (!status)
        status = h5_read_reals(file, "slope_centre", n, terms->centre);
    if (!status)
        status = h5_read_reals(file, "slope_min", n, terms->least);
    if (!status)
        status = h5_read_reals(file, "slope_max", n, terms->most);
    if (!status)
        status = h5_read_reals(file, "slope_whitening", n * n, terms->whitening);
    for (size_t j = 0; !status && j < n; j++)
        if (!(terms->whitening[j * n + j] > 0))
            status = bad_input("%s: slope_whitening must have a positive diagonal", file->path);
    if (!status)
        design_complete(terms);
    return status;
}

/* Reads [term][component] from a dataset of that shape, or from a candidate's row of one. */
static mfgmix_status read_by_term(const h5_file *file, const char *name, const size_t *candidate,
                                  const model *m, double *out) {
    size_t n_terms = count_terms(m->features), row = candidate ? *candidate : 0, count = 0;
    h5_shape shape;
    double *values = NULL;
    mfgmix_status status = h5_shape_of(file, name, &shape);
    if (!status)
        status = h5_read_all(file, name, &values, &count);
    size_t width = !status && shape.rank == (candidate ? 3U : 2U) ? shape.sizes[shape.rank - 1] : 0;
    if (!status && (width < m->components || shape.sizes[shape.rank - 2] != n_terms ||
                    count < (row + 1) * n_terms * width))
        status = bad_input("%s: %s does not match the model", file->path, name);
    for (size_t i = 0; !status && i < n_terms * m->components; i++)
        out[i] = values[(row * n_terms + i / m->components) * width + i % m->components];
    free(values);
    return status;
}

static mfgmix_status read_withheld(const h5_file *file, const size_t *candidate,
                                   fitted_model *out) {
    const char *name = candidate ? "candidate_coefficient" : "coefficient";
    size_t count = count_terms(&out->features) * out->model.components;
    mfgmix_status status = MFGMIX_OK;
    double *own = allocate(count, sizeof *own, &status);
    out->is_withheld = allocate(count, sizeof *out->is_withheld, &status);
    if (!status && h5_has_dataset(file, name))
        status = read_by_term(file, name, candidate, &out->model, own);
    for (size_t i = 0; !status && i < count; i++)
        out->is_withheld[i] = isnan(own[i]);
    free(own);
    return status;
}

mfgmix_status read_slopes(const h5_file *file, const size_t *candidate, fitted_model *out) {
    const model *m = &out->model;
    if (count_terms(m->features) == 1)
        return MFGMIX_OK;
    const char *name = candidate ? "candidate_standard_slope" : "standard_slope";
    mfgmix_status status = read_by_term(file, name, candidate, m, model_slopes(m));
    for (size_t i = 0; !status && i < count_terms(m->features) * m->components; i++)
        if (!(fabs(model_slopes(m)[i]) < 1e12))
            status = bad_input("%s: %s holds %g", file->path, name, model_slopes(m)[i]);
    return status ? status : read_withheld(file, candidate, out);
}
