#include "io/store/inference_parts.h"

#include <math.h>
#include <stdio.h>

#include "data/people.h"
#include "inference/distributions.h"
#include "io/store/chain_file.h"
#include "io/store/covariance_file.h"
#include "io/store/numeric_file.h"
#include "io/store/parts.h"
#include "io/store/regression_file.h"
#include "mixture/prior.h"

void add_classification(document *doc, size_t components, const classification *c) {
    document_dimension(doc, "component2", components);
    document_array(doc, "assigned_weight", OF_REAL, "component", c->assigned_weight);
    document_array(doc, "average_posterior", OF_REAL, "component component2", c->average_posterior);
    document_array(doc, "classification_error", OF_REAL, "component component2", c->error);
    document_real(doc, "misclassified", c->misclassified);
}

void add_wald_tests(document *doc, const wald_test *tests, size_t count, size_t stride) {
    if (count == 0)
        return;
    document_dimension(doc, "test", count);
    const char **name = document_new_array(doc, "wald_name", OF_TEXT, "test");
    double *value = document_new_array(doc, "wald_statistic", OF_REAL, "test");
    int64_t *df = document_new_array(doc, "wald_df", OF_INT64, "test");
    double *df2 = document_new_array(doc, "wald_df2", OF_REAL, "test");
    double *p = document_new_array(doc, "wald_p", OF_REAL, "test");
    for (size_t i = 0; !doc->status && i < count; i++) {
        const wald_test *test = (const void *)((const char *)tests + i * stride);
        name[i] = test->name;
        value[i] = test->statistic;
        df[i] = isnan(test->df) ? 0 : (int64_t)test->df;
        df2[i] = test->df2;
        p[i] = test->p;
    }
}

/* A dataset that is all NaN. */
static void add_withheld(document *doc, const char *name, const char *axes) {
    double *values = document_new_array(doc, name, OF_REAL, axes);
    const document_item *item = values ? &doc->items[doc->n_items - 1] : NULL;
    for (size_t i = 0; item && i < item->sizes[0] * row_length(item); i++)
        values[i] = NAN;
}

void add_critical_value(document *doc, double design_df) {
    document_real(doc, "critical_value", t_quantile(0.025, design_df));
}

wald_interval interval_of(double estimate, double error, double design_df) {
    const double margin = t_quantile(0.025, design_df) * error;
    return (wald_interval){estimate - margin, estimate + margin,
                           f_tail(estimate * estimate / (error * error), 1, design_df)};
}

void add_coefficient_errors(document *doc, const model *m, size_t count, const double *coefficient,
                            const coefficient_errors *errors, double design_df) {
    static const char *const suffixes[] = {"_se", "_p", "_lower", "_upper"};
    enum { ERROR, P, LOWER, UPPER, N_NAMES };
    double *out = document_memory(doc, N_NAMES, count * sizeof *out);
    for (size_t i = 0; out && i < count; i++) {
        out[ERROR * count + i] = errors->error ? errors->error[i] : NAN;
        const wald_interval interval =
            interval_of(coefficient[i], out[ERROR * count + i], design_df);
        out[P * count + i] = interval.p;
        out[LOWER * count + i] = interval.lower;
        out[UPPER * count + i] = interval.upper;
    }
    for (size_t j = 0; out && j < N_NAMES; j++)
        put_coefficients(doc, m, suffixes[j], count, out + j * count);
    add_wald_tests(doc, errors->tests, errors->n_tests, sizeof *errors->tests);
}

void add_design(document *doc, const shard *rows) {
    const sampling_design *sampling = &rows->sampling;
    add_choice(doc, "weight_kind",
               rows->weighted ? "unstated|frequency|sampling" : "none|frequency|sampling",
               rows->weight_kind);
    if (sampling->n_clusters)
        document_integer(doc, "n_clusters", (int64_t)sampling->n_clusters);
    if (side_find(&rows->side, AS_STRATUM))
        document_integer(doc, "n_strata", (int64_t)sampling->n_strata);
    if (sampling->n_strata)
        document_integer(doc, "design_df", (int64_t)design_df(sampling));
}

const double *withhold_unbounded(document *doc, const model *m, const coefficient_errors *found) {
    const size_t count = count_terms(m->features) * logit_width(m);
    double *coefficient =
        m->features->covariates.n_slopes ? document_memory(doc, count, sizeof *coefficient) : NULL;
    if (!coefficient)
        return NULL;
    model_coefficients(m, coefficient);
    for (size_t i = 0; found->any_unbounded && i < count; i++)
        coefficient[i] = found->is_unbounded[i] ? NAN : coefficient[i];
    put_coefficients(doc, m, "", count, coefficient);
    return coefficient;
}

static void withhold_of_candidates(document *doc, const outcome *o) {
    const selection *fit = o->fit;
    size_t n_terms = count_terms(fit->rows->features), width = fit->settings.max_components;
    double *coefficient = document_values(doc, "candidate_coefficient");
    for (size_t c = 0; coefficient && c < fit->n_candidates; c++) {
        const coefficient_errors *found =
            c == fit->chosen ? &o->errors.coefficients : &o->candidates[c];
        const size_t components = candidate_components(fit, c),
                     n_logits = count_origins(fit->rows->features, components) * components;
        for (size_t i = 0; found->any_unbounded && i < n_terms * components; i++)
            if (found->is_unbounded[i / components * n_logits + i % components])
                coefficient[(c * n_terms + i / components) * width + i % components] = NAN;
    }
}

static void add_withheld_by_feature(document *doc, const model *m) {
    category_part part = part_of_model(doc, m, m->pi);
    document_categories(doc, "pi_se", "component feature state", m->features->first_category,
                        &part);
    document_all_nan(doc);
    document_categories(doc, "mu_se", "component feature", NULL, &part);
    document_all_nan(doc);
}

static void add_errors(document *doc, const class_names *classes, const model *m,
                       const standard_errors *errors) {
    add_choice(doc, "standard_errors", ERROR_KIND_NAMES, errors->kind);
    const double *coefficient = withhold_unbounded(doc, m, &errors->coefficients);
    if (coefficient && (errors->kind != ERRORS_NONE || errors->is_withheld))
        add_coefficient_errors(doc, m, count_terms(m->features) * logit_width(m), coefficient,
                               &errors->coefficients, errors->design_df);
    if (errors->is_withheld) {
        add_withheld(doc, "alpha_se", "component");
        add_withheld_by_feature(doc, m);
        add_moments(doc, m, "_se", NULL);
        put_flows(doc, m, "_se", NULL);
    }
    if (errors->kind == ERRORS_NONE)
        return;
    document_array(doc, "alpha_se", OF_REAL, "component", errors->alpha);
    add_categories(doc, "pi_se", "component", m->features,
                   part_of_whole(doc, m->features, errors->pi, m->components));
    document_array(doc, "mu_se", OF_REAL, "component feature", errors->mu);
    add_moments(doc, m, "_se", errors->moments);
    put_flows(doc, m, "_se", errors->flows);
    add_critical_value(doc, errors->design_df);
    add_model_covariance(doc, classes, m, errors, coefficient);
    document_integer(doc, "n_boundary", (int64_t)errors->n_boundary);
}

static void add_ratio_test(document *doc, const char *name, ratio_test test) {
    char whole[NAME_SIZE];
    (void)snprintf(whole, sizeof whole, "%s_statistic", name);
    document_real(doc, whole, test.statistic);
    (void)snprintf(whole, sizeof whole, "%s_df", name);
    document_integer(doc, whole, (int64_t)test.df);
    (void)snprintf(whole, sizeof whole, "%s_scaling", name);
    document_real(doc, whole, test.scaling);
    (void)snprintf(whole, sizeof whole, "%s_p", name);
    document_real(doc, whole, test.p);
}

static void add_group_categories(document *doc, const char *name, const model *m, size_t n_groups,
                                 const double *categories) {
    category_part *parts = document_memory(doc, n_groups, sizeof *parts);
    size_t size = m->features->n_categories * m->components;
    for (size_t g = 0; parts && g < n_groups; g++)
        parts[g] = part_of_whole(doc, m->features, categories + g * size, m->components);
    document_categories(doc, name, "group component feature state", m->features->first_category,
                        parts);
}

static void add_group_moments(document *doc, const char *suffix, const model *m, size_t n_groups,
                              const double *standard) {
    const moment_datasets to =
        add_moment_datasets(doc, &m->features->numeric, "free_", suffix, "group component");
    for (size_t g = 0; g < n_groups; g++)
        put_moment_rows(to, g * m->components, m->components, standard + g * moments_size(m));
}

static void add_groups(document *doc, const outcome *o) {
    const group_comparison *g = &o->groups;
    const model *m = &o->fitted.model;
    document_text(doc, "groups", g->column->name);
    document_dimension(doc, "group", g->column->n_levels);
    document_array(doc, "group_name", OF_TEXT, "group", g->column->level_name);
    document_array(doc, "group_alpha", OF_REAL, "group component", g->alpha);
    if (o->errors.kind != ERRORS_NONE)
        document_array(doc, "group_alpha_se", OF_REAL, "group component", o->errors.group_alpha);
    if (o->errors.is_withheld)
        add_withheld(doc, "group_alpha_se", "group component");
    if (!g->tested)
        return;
    add_ratio_test(doc, "invariance", g->invariance);
    add_ratio_test(doc, "equal_shares", g->equal_shares);
    document_array(doc, "free_log_likelihood", OF_REAL, "group", g->free_log_likelihood);
    document_array(doc, "free_alpha", OF_REAL, "group component", g->free_alpha);
    add_group_categories(doc, "free_pi", m, g->column->n_levels, g->free_pi);
    add_group_moments(doc, "", m, g->column->n_levels, g->free_moments);
    if (o->errors.kind == ERRORS_NONE && !o->errors.is_withheld)
        return;
    document_array(doc, "free_alpha_se", OF_REAL, "group component", g->free_alpha_se);
    add_group_categories(doc, "free_pi_se", m, g->column->n_levels, g->free_pi_se);
    add_group_moments(doc, "_se", m, g->column->n_levels, g->free_moments_se);
}

void add_inference(document *doc, const class_names *classes, const outcome *o) {
    add_design(doc, o->fit->rows);
    add_errors(doc, classes, &o->fitted.model, &o->errors);
    add_covariate_notes(doc, &o->fit->rows->features->covariates, &input_rows(o->fit->rows)->side,
                        &o->errors.coefficients);
    withhold_of_candidates(doc, o);
    if (o->assessment.classes.components)
        add_classification(doc, o->fitted.model.components, &o->assessment.classes);
    if (has_table(o->fitted.model.features))
        document_integer(doc, "sparse_table", o->table.sparse);
    if (o->groups.column)
        add_groups(doc, o);
}
