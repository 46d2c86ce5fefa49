#include "inference/relation.h"

#include "base/exact.h"
#include "base/text.h"
#include "data/covariates.h"
#include "inference/errors.h"
#include "inference/matrix.h"
#include "inference/scores.h"
#include "mixture/prior.h"

static mfgmix_status choose_errors(const fixed_classes *c, error_kind *errors) {
    bool is_likelihood =
        c->method == METHOD_TWO_STEP || (c->method == METHOD_ML && !c->proportional);
    if (*errors == ERRORS_OPG || (*errors == ERRORS_OBSERVED && !is_likelihood))
        return bad_input("--standard-errors: this method has %s; leave the option out",
                         is_likelihood ? "observed and sandwich" : "only the sandwich");
    if (*errors == ERRORS_AUTO)
        *errors = c->method == METHOD_TWO_STEP ? default_errors(c->rows) : ERRORS_SANDWICH;
    return MFGMIX_OK;
}

static mfgmix_status take_first_step(stepwise *s, bool by_likelihood) {
    const model *m = s->classes.model;
    const char *obstacle = NULL;
    observations data = {0};
    mfgmix_status status = MFGMIX_OK;
    if (!by_likelihood || is_multinomial(m->features))
        obstacle = "it is not a categorical model fitted by maximum likelihood";
    else if (!within_limit(m->features, m->components, MOST_PARAMETERS))
        obstacle = "it is too large";
    else
        status = observations_create(s->classes.rows, &data);
    if (!status && !obstacle)
        status = polish_model(&data, m, &s->first);
    if (!status && !obstacle && !is_regular(&s->first.estimate, &s->first.top))
        obstacle = s->first.top.end == AT_MAXIMUM ? "its information matrix is singular"
                                                  : "it was not fitted to these rows and weights";
    if (!status && obstacle)
        notice(NOTICE_WARNING,
               "the standard errors take the model as known, and so are too small, because %s",
               obstacle);
    s->corrected = !status && !obstacle;
    size_t n_clusters = 0;
    /* The last step speaks of too few clusters. */
    notice_handler handler = set_notice_handler(NULL);
    error_kind kind = s->errors;
    if (s->corrected)
        status = estimate_covariance(&data, &s->first, &kind, &n_clusters);
    (void)set_notice_handler(handler);
    observations_free(&data);
    return status;
}

mfgmix_status stepwise_create(const kernel *chosen, const shard *rows, const model *m,
                              bool by_likelihood, stepwise_method method, bool proportional,
                              error_kind errors, stepwise *out) {
    *out = (stepwise){.errors = errors};
    mfgmix_status status =
        fixed_classes_create(chosen, rows, m, method, proportional, &out->classes);
    if (!status)
        status = choose_errors(&out->classes, &out->errors);
    if (!status && method == METHOD_TWO_STEP && errors == ERRORS_AUTO)
        status = take_first_step(out, by_likelihood);
    return status;
}

void stepwise_free(stepwise *s) {
    fixed_classes_free(&s->classes);
    polished_model_free(&s->first);
}

mfgmix_status count_step_rows(const stepwise *s, const double *weight, const char *lacking,
                              step_summary *out) {
    const shard *rows = s->classes.rows;
    size_t used = 0, left_out = 0;
    for (size_t n = 0; n < rows->n_rows; n++) {
        used += weight[n] > 0;
        left_out += weight[n] == 0 && s->classes.weight[n] > 0;
    }
    *out = (step_summary){.n_rows = comm_count(rows->ranks, used), .log_likelihood = NAN};
    left_out = comm_count(rows->ranks, left_out);
    if (out->n_rows == 0)
        return bad_input("every row lacks %s", lacking);
    if (left_out)
        notice(NOTICE_NOTE, "left out %zu row%s without %s, which leaves %zu", left_out,
               plural(left_out), lacking, out->n_rows);
    return MFGMIX_OK;
}

mfgmix_status finish_step(const stepwise *s, const last_step *step, const parameters *p,
                          maximum *top, step_summary *out, double **covariance) {
    const fixed_classes *c = &s->classes;
    const shard *rows = c->rows;
    mfgmix_status status = MFGMIX_OK;
    /* The evidence of the two-step estimator leaves out the likelihood of the features. */
    double *terms = new_matrix(1, rows->n_rows, &status);
    status = agree(rows->ranks, status);
    for (size_t n = 0; !status && c->method == METHOD_TWO_STEP && n < rows->n_rows; n++)
        terms[n] = step->weight[n] * c->log_likelihood[n];
    if (!status && c->method != METHOD_BCH)
        out->log_likelihood = top->log_likelihood + exact_sum(rows->ranks, terms, rows->n_rows);
    free(terms);
    if (!status && s->errors != ERRORS_NONE)
        status = last_step_covariance(step, p, s->errors, s->corrected ? &s->first : NULL,
                                      top->covariance, &out->n_clusters);
    if (status || s->errors == ERRORS_NONE ||
        (s->errors == ERRORS_SANDWICH && !check_clusters(rows, out->n_clusters)))
        return status;
    *covariance = new_matrix(count_cells(p), count_cells(p), &status);
    if (!status)
        expand_covariance(p, top->covariance, *covariance);
    return agree(rows->ranks, status);
}

static mfgmix_status regress(const stepwise *s, const last_step *step, parameters *p,
                             covariate_relation *out) {
    const shard *rows = s->classes.rows;
    maximum top;
    double *covariance = NULL;
    bool separated = false;
    standard_coefficients(s->classes.model, p->value);
    mfgmix_status status = fit_last_step(step, p, &top);
    if (!status)
        status = find_separation(rows->ranks, &out->terms, step->values, rows->n_rows,
                                 s->classes.unit, p, &top, &separated);
    if (!status && !separated && is_regular(p, &top))
        status = finish_step(s, step, p, &top, &out->summary, &covariance);
    else if (!status && !separated)
        notice(NOTICE_WARNING, "the regression has no single maximum, so it has no coefficients%s",
               s->classes.method == METHOD_BCH
                   ? "; BCH's negative weights can cause that, so try --method ml"
                   : "; use fewer covariates or classes");
    if (!status && covariance)
        status = describe_coefficients(&out->terms, p, covariance, &out->errors);
    bool ended = top.end == AT_MAXIMUM && (separated || is_regular(p, &top));
    for (size_t k = 0; k < p->components; k++)
        design_to_own_units(&out->terms, p->value + k, out->coefficient + k, p->components);
    for (size_t i = 0; !ended && i < count_cells(p); i++)
        out->coefficient[i] = i % p->components ? NAN : 0;
    free(top.covariance);
    free(covariance);
    return agree(rows->ranks, status);
}

mfgmix_status relate_covariates(const stepwise *s, covariate_relation *out) {
    const shard *rows = s->classes.rows;
    *out = (covariate_relation){0};
    double *z = NULL;
    mfgmix_status status = design_of_rows(rows, &out->terms);
    if (!status)
        status = standardise_rows(rows, &out->terms, &z);
    parameters p = {.components = s->classes.model->components,
                    .n_rows = out->terms.n_slopes + 1,
                    .logits = true};
    if (!status && count_cells(&p) > MOST_PARAMETERS)
        status = bad_input("%zu terms in %zu classes are more than the limit of %d coefficients",
                           p.n_rows, p.components, MOST_PARAMETERS);
    if (!status)
        status = parameters_allocate(&p);
    double *weight = new_matrix(1, rows->n_rows, &status);
    out->coefficient = new_matrix(p.n_rows, p.components, &status);
    status = agree(rows->ranks, status);
    for (size_t n = 0; !status && n < rows->n_rows; n++)
        weight[n] = has_covariates(rows, n) ? s->classes.weight[n] : 0;
    if (!status)
        status = count_step_rows(s, weight, "a covariate", &out->summary);
    if (!status)
        status = regress(s, &(last_step){&s->classes, OF_COVARIATES, weight, z}, &p, out);
    parameters_free(&p);
    free(weight);
    free(z);
    return status;
}

void covariate_relation_free(covariate_relation *r) {
    design_free(&r->terms);
    free(r->coefficient);
    coefficient_errors_free(&r->errors);
    *r = (covariate_relation){0};
}
