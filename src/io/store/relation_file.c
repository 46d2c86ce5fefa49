#include "io/store/relation_file.h"

#include <string.h>

#include "io/store/chain_file.h"
#include "io/store/covariance_file.h"
#include "io/store/csv_out.h"
#include "io/store/inference_parts.h"
#include "io/store/regression_file.h"

/* The coefficients of all classes but the first, by class and then by term. */
static void add_coefficient_covariance(document *doc, const class_names *classes, size_t components,
                                       const covariate_relation *r) {
    const size_t n_terms = r->terms.n_slopes + 1;
    const covariance_datasets to = add_covariance(doc, n_terms * (components - 1));
    size_t *cell = document_memory(doc, to.count, sizeof *cell);
    for (size_t i = 0; cell && i < to.count; i++) {
        cell[i] = i % n_terms * components + 1 + i / n_terms;
        to.name[i] = estimate_name(doc, "coefficient", class_name(classes, 1 + i / n_terms),
                                   term_name(doc, &r->terms, i % n_terms));
        to.estimate[i] = r->coefficient[cell[i]];
        for (size_t j = 0; j <= i; j++)
            to.matrix[i * to.count + j] = to.matrix[j * to.count + i] =
                r->errors.own[cell[i] * n_terms * components + cell[j]];
    }
    for (size_t i = 0; cell && i < to.count; i++)
        put_error(to, i, r->errors.error[cell[i]]);
}

static void add_covariates(document *doc, const class_names *classes, const stepwise *s,
                           const covariate_relation *r) {
    const size_t components = s->classes.model->components,
                 count = (r->terms.n_slopes + 1) * components;
    add_terms(doc, &r->terms);
    add_covariate_notes(doc, &r->terms, &s->classes.rows->side, &r->errors);
    put_coefficients(doc, NULL, "", count, r->coefficient);
    if (s->errors != ERRORS_NONE || s->is_withheld)
        add_coefficient_errors(doc, NULL, count, r->coefficient, &r->errors, s->design_df);
    if (r->errors.own)
        add_coefficient_covariance(doc, classes, components, r);
    document_integer(doc, "rows_used", (int64_t)r->summary.n_rows);
    document_real(doc, "log_likelihood", r->summary.log_likelihood);
}

static const char *value_name(document *doc, const char *title, const side_column *column,
                              size_t value) {
    return column->n_levels ? document_string(doc, "%s=%s", title, column->level_name[value])
                            : title;
}

/* The datasets of a table with a row for each value of each outcome: its estimates, their errors,
   their limits and, for slopes, their p-values. */
static void add_by_outcome(document *doc, const relation *r, bool of_slopes) {
    static const char *const suffixes[] = {"", "_se", "_lower", "_upper", "_p"};
    enum { N_PARTS = sizeof suffixes / sizeof *suffixes };
    const size_t width =
                     of_slopes ? r->adjustment.terms.n_slopes : r->steps.classes.model->components,
                 n_parts = N_PARTS - (size_t)!of_slopes;
    double *to[N_PARTS] = {NULL};
    for (size_t part = 0; part < n_parts; part++)
        to[part] = document_new_array(
            doc, document_string(doc, "outcome_%s%s", of_slopes ? "slope" : "mean", suffixes[part]),
            OF_REAL, of_slopes ? "outcome adjustment" : "outcome component");
    for (const distal_outcome *o = r->outcomes; !doc->status && o < r->outcomes + r->n_outcomes;
         o++)
        for (size_t i = 0; i < o->n_values * width; i++) {
            const double estimate = of_slopes ? o->slope[i] : o->mean[i],
                         error = of_slopes ? o->slope_error[i] : o->error[i];
            const wald_interval interval = interval_of(estimate, error, r->steps.design_df);
            const double parts[N_PARTS] = {estimate, error, interval.lower, interval.upper,
                                           interval.p};
            for (size_t part = 0; part < n_parts; part++)
                *to[part]++ = parts[part];
        }
}

static void add_outcome_values(document *doc, const relation *r, size_t components) {
    size_t n_values = 0, row = 0;
    for (size_t i = 0; i < r->n_outcomes; i++)
        n_values += r->outcomes[i].n_values;
    document_dimension(doc, "outcome", n_values);
    const char **name = document_new_array(doc, "outcome_name", OF_TEXT, "outcome");
    const char **label = document_new_array(doc, "outcome_label", OF_TEXT, "outcome");
    int32_t *test = document_new_array(doc, "outcome_test", OF_INT32, "outcome");
    double *variance =
        r->steps.classes.method == METHOD_BCH || r->steps.binned
            ? NULL
            : document_new_array(doc, "outcome_variance", OF_REAL, "outcome component");
    for (const distal_outcome *o = r->outcomes; o < r->outcomes + r->n_outcomes; o++)
        for (size_t value = 0; !doc->status && value < o->n_values; value++, row++) {
            const side_column *column = o->column;
            name[row] = value_name(doc, column->name, column, value);
            label[row] = column->label && *column->label
                             ? value_name(doc, column->label, column, value)
                             : "";
            test[row] = (int32_t)(o - r->outcomes);
            if (variance)
                memcpy(variance + row * components, o->variance, components * sizeof *variance);
        }
    add_by_outcome(doc, r, false);
}

static void add_adjustment(document *doc, const relation *r) {
    const design *terms = &r->adjustment.terms;
    document_dimension(doc, "adjustment", terms->n_slopes);
    const char **name = document_new_array(doc, "adjustment_name", OF_TEXT, "adjustment");
    const char **title = document_new_array(doc, "adjustment_label", OF_TEXT, "adjustment");
    for (size_t j = 0; !doc->status && j < terms->n_slopes; j++) {
        const side_column *column = r->adjustment.column[j].column;
        name[j] = term_name(doc, terms, j + 1);
        title[j] = column->label && *column->label ? column->label : column->name;
    }
    add_by_outcome(doc, r, true);
}

/* Each outcome is analysed apart, so the covariances between two of them are not known. */
static void add_outcome_covariance(document *doc, const class_names *classes, const relation *r,
                                   size_t components) {
    size_t count = 0, first = 0;
    for (size_t i = 0; i < r->n_outcomes; i++)
        count += r->outcomes[i].n_values * components;
    const covariance_datasets to = add_covariance(doc, count);
    for (const distal_outcome *o = r->outcomes; to.count && o < r->outcomes + r->n_outcomes; o++) {
        const size_t n = o->n_values * components;
        for (size_t i = 0; i < n; i++) {
            to.name[first + i] =
                estimate_name(doc, "outcome_mean", class_name(classes, i % components),
                              value_name(doc, o->column->name, o->column, i / components));
            to.estimate[first + i] = o->mean[i];
            if (o->covariance)
                memcpy(to.matrix + (first + i) * count + first, o->covariance + i * n,
                       n * sizeof(double));
        }
        for (size_t i = 0; i < n; i++)
            put_error(to, first + i, o->error[i]);
        first += n;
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
    add_classes(&doc, &origin->classes, components);
    document_array(&doc, "alpha", OF_REAL, "component", model_alpha(classes->model));
    add_classification(&doc, components, &classes->table);
    if (r->steps.errors != ERRORS_NONE)
        add_critical_value(&doc, r->steps.design_df);
    if (r->n_outcomes) {
        add_outcome_values(&doc, r, components);
        add_outcome_tests(&doc, r, components);
    }
    if (r->n_outcomes && r->steps.errors != ERRORS_NONE)
        add_outcome_covariance(&doc, &origin->classes, r, components);
    if (r->adjustment.terms.n_slopes)
        add_adjustment(&doc, r);
    if (r->covariates.coefficient)
        add_covariates(&doc, &origin->classes, &r->steps, &r->covariates);
    return output_save(c, &doc, NULL);
}

typedef struct {
    const fixed_classes *classes;
    double *weights;
} weight_lines;

static void make_weight_line(void *context, size_t row, text *out) {
    const weight_lines *lines = context;
    const shard *rows = lines->classes->rows;
    csv_ids(out, &rows->side, row);
    csv_count(out, (size_t)rows->facts[row].source_row);
    bch_weights(lines->classes, row, lines->weights);
    for (size_t k = 0; k < lines->classes->model->components; k++)
        if (rows->facts[row].is_empty)
            text_append(out, ",", 1);
        else
            csv_real(out, lines->weights[k]);
}

mfgmix_status save_bch_weights(locked_output *c, const fixed_classes *classes,
                               const class_names *names) {
    const size_t components = classes->model->components;
    text header = {0};
    weight_lines lines = {classes, allocate(components, sizeof(double), &header.status)};
    csv_id_names(&header, &classes->rows->side);
    text_print(&header, "source_row");
    csv_class_columns(&header, "bch_weight_", names, components);
    mfgmix_status status = csv_save(c, &header, classes->rows->n_rows, make_weight_line, &lines);
    text_free(&header);
    free(lines.weights);
    return status;
}
