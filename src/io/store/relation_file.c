#include "io/store/relation_file.h"

#include <stdio.h>
#include <string.h>

#include "io/store/inference_parts.h"
#include "io/store/regression_file.h"

static void add_covariates(document *doc, const stepwise *s, const covariate_relation *r) {
    size_t count = (r->terms.n_slopes + 1) * s->classes.model->components;
    add_terms(doc, &r->terms);
    document_array(doc, "coefficient", OF_REAL, "term component", r->coefficient);
    if (s->errors != ERRORS_NONE || s->is_withheld)
        add_coefficient_errors(doc, NULL, count, r->coefficient, &r->errors, s->design_df);
    document_integer(doc, "rows_used", (int64_t)r->summary.n_rows);
    document_real(doc, "log_likelihood", r->summary.log_likelihood);
}

static const char *value_name(document *doc, const side_column *column, size_t value) {
    if (!column->n_levels)
        return column->name;
    size_t size = strlen(column->name) + strlen(column->level_name[value]) + 2;
    char *name = document_memory(doc, size, 1);
    if (name)
        (void)snprintf(name, size, "%s=%s", column->name, column->level_name[value]);
    return name;
}

static void add_outcome_values(document *doc, const relation *r, size_t components) {
    size_t n_values = 0, row = 0;
    for (size_t i = 0; i < r->n_outcomes; i++)
        n_values += r->outcomes[i].n_values;
    document_dimension(doc, "outcome", n_values);
    const char **name = document_new_array(doc, "outcome_name", OF_TEXT, "outcome");
    double *mean = document_new_array(doc, "outcome_mean", OF_REAL, "outcome component");
    double *error = document_new_array(doc, "outcome_mean_se", OF_REAL, "outcome component");
    double *variance =
        r->steps.classes.method == METHOD_BCH || r->steps.binned
            ? NULL
            : document_new_array(doc, "outcome_variance", OF_REAL, "outcome component");
    for (const distal_outcome *o = r->outcomes; o < r->outcomes + r->n_outcomes; o++)
        for (size_t value = 0; !doc->status && value < o->n_values; value++, row++) {
            size_t size = components * sizeof(double);
            name[row] = value_name(doc, o->column, value);
            memcpy(mean + row * components, o->mean + value * components, size);
            memcpy(error + row * components, o->error + value * components, size);
            if (variance)
                memcpy(variance + row * components, o->variance, size);
        }
}

static void add_outcome_tests(document *doc, const relation *r, size_t components) {
    const char *axes = "test component component2";
    add_wald_tests(doc, &r->outcomes->test, r->n_outcomes, sizeof *r->outcomes);
    double *value = document_new_array(doc, "pairwise_statistic", OF_REAL, axes);
    double *p = document_new_array(doc, "pairwise_p", OF_REAL, axes);
    int64_t *rows = document_new_array(doc, "rows_used", OF_INT64, "test");
    double *log_likelihood = document_new_array(doc, "outcome_log_likelihood", OF_REAL, "test");
    for (size_t i = 0; !doc->status && i < r->n_outcomes; i++) {
        rows[i] = (int64_t)r->outcomes[i].summary.n_rows;
        log_likelihood[i] = r->outcomes[i].summary.log_likelihood;
        for (size_t pair = 0; pair < components * components; pair++) {
            *value++ = r->outcomes[i].pair_tests[pair].statistic;
            *p++ = r->outcomes[i].pair_tests[pair].p;
        }
    }
}

mfgmix_status save_relation(locked_output *c, const relation *r, const provenance *origin) {
    const fixed_classes *classes = &r->steps.classes;
    size_t components = classes->model->components;
    document doc;
    document_begin(c->ranks, FORMAT_RELATION, &doc);
    add_provenance(&doc, origin);
    if (r->steps.binned)
        document_text(&doc, "method", "binned");
    else
        add_choice(&doc, "method", STEPWISE_METHOD_NAMES, classes->method);
    if (classes->method != METHOD_TWO_STEP)
        add_choice(&doc, "assignment", "modal|proportional", classes->proportional);
    add_choice(&doc, "standard_errors", ERROR_KIND_NAMES, r->steps.errors);
    document_integer(&doc, "corrected", r->steps.corrected);
    add_design(&doc, classes->rows);
    document_integer(&doc, "n_empty_rows", (int64_t)classes->rows->empty_rows);
    document_real(&doc, "entropy", classes->entropy);
    document_dimension(&doc, "component", components);
    document_array(&doc, "alpha", OF_REAL, "component", model_alpha(classes->model));
    add_classification(&doc, components, &classes->table);
    if (r->n_outcomes) {
        add_outcome_values(&doc, r, components);
        add_outcome_tests(&doc, r, components);
    } else {
        add_covariates(&doc, &r->steps, &r->covariates);
    }
    return output_save(c, &doc, NULL);
}
