#include "io/store/inference_parts.h"

#include <math.h>
#include <stdio.h>

#include "io/store/parts.h"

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
    double *p = document_new_array(doc, "wald_p", OF_REAL, "test");
    for (size_t i = 0; !doc->status && i < count; i++) {
        const wald_test *test = (const void *)((const char *)tests + i * stride);
        name[i] = test->name;
        value[i] = test->statistic;
        df[i] = isnan(test->df) ? 0 : (int64_t)test->df;
        p[i] = test->p;
    }
}

void add_coefficient_errors(document *doc, const coefficient_errors *errors) {
    if (errors->error)
        document_array(doc, "coefficient_se", OF_REAL, "term component", errors->error);
    add_wald_tests(doc, errors->tests, errors->n_tests, sizeof *errors->tests);
}

void add_weight_kind(document *doc, const shard *rows) {
    add_choice(doc, "weight_kind",
               rows->weighted ? "unstated|frequency|sampling" : "none|frequency|sampling",
               rows->weight_kind);
}

static void add_errors(document *doc, const model *m, const standard_errors *errors) {
    add_choice(doc, "standard_errors", ERROR_KIND_NAMES, errors->kind);
    if (errors->kind == ERRORS_NONE)
        return;
    document_array(doc, "alpha_se", OF_REAL, "component", errors->alpha);
    add_categories(doc, "pi_se", "component", m->features, errors->pi, m->components);
    document_array(doc, "mu_se", OF_REAL, "component feature", errors->mu);
    document_integer(doc, "n_boundary", (int64_t)errors->n_boundary);
    if (errors->n_clusters)
        document_integer(doc, "n_clusters", (int64_t)errors->n_clusters);
    add_coefficient_errors(doc, &errors->coefficients);
}

static void add_ratio_test(document *doc, const char *name, ratio_test test) {
    char whole[NAME_SIZE];
    (void)snprintf(whole, sizeof whole, "%s_statistic", name);
    document_real(doc, whole, test.statistic);
    (void)snprintf(whole, sizeof whole, "%s_df", name);
    document_integer(doc, whole, (int64_t)test.df);
    (void)snprintf(whole, sizeof whole, "%s_p", name);
    document_real(doc, whole, test.p);
}

static void add_group_categories(document *doc, const char *name, const model *m, size_t n_groups,
                                 const double *categories) {
    double *out = document_new_array(doc, name, OF_REAL, "group component feature state");
    for (size_t i = 0; out && i < n_groups * m->components; i++)
        spread_categories(m->features, categories + i / m->components * theta_size(m),
                          m->components, i % m->components,
                          out + i * m->features->n_features * m->features->max_states);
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
    if (!g->tested)
        return;
    add_ratio_test(doc, "invariance", g->invariance);
    add_ratio_test(doc, "equal_shares", g->equal_shares);
    document_array(doc, "free_log_likelihood", OF_REAL, "group", g->free_log_likelihood);
    document_array(doc, "free_alpha", OF_REAL, "group component", g->free_alpha);
    add_group_categories(doc, "free_pi", m, g->column->n_levels, g->free_pi);
    if (o->errors.kind == ERRORS_NONE)
        return;
    document_array(doc, "free_alpha_se", OF_REAL, "group component", g->free_alpha_se);
    add_group_categories(doc, "free_pi_se", m, g->column->n_levels, g->free_pi_se);
}

void add_inference(document *doc, const outcome *o) {
    add_errors(doc, &o->fitted.model, &o->errors);
    if (o->assessment.classes.components)
        add_classification(doc, o->fitted.model.components, &o->assessment.classes);
    if (has_table(o->fitted.model.features))
        document_integer(doc, "sparse_table", o->table.sparse);
    if (o->groups.column)
        add_groups(doc, o);
}
