#include "inference/relation.h"

#include <string.h>

#include "base/exact.h"
#include "base/text.h"
#include "data/covariates.h"
#include "inference/attenuation.h"
#include "inference/errors.h"
#include "inference/matrix.h"
#include "inference/shares.h"
#include "inference/skips.h"
#include "mixture/prior.h"

/* Where a smaller share of the rows is misclassified, the classes are as good as observed. Neither
   the error of the model nor a skip pattern then matters. */
static const double NEGLIGIBLE_ERROR = 0.01;

/* How much of an item's gaps a column must explain to turn the default from BCH, and to stop a
   three-step method that was asked for. */
static const double SLIGHT_SKIPS = 0.01, STRONG_SKIPS = 0.1;

/* Classes are poorly separated below this entropy, or above this standard error of a share. */
static const double LEAST_ENTROPY = 0.45, LARGEST_SHARE_ERROR = 0.1;

static mfgmix_status choose_method(const stepwise_request *request, stepwise *s) {
    method_wish wish = request->method;
    bool has_outcomes = side_find(&s->classes.rows->side, AS_OUTCOME) != NULL;
    const bool has_terms = side_find(&s->classes.rows->side, AS_COVARIATE) != NULL;
    const bool adjusts = has_outcomes && has_terms;
    if (wish == WISH_AUTO)
        wish = has_outcomes || !has_terms ? WISH_BCH
               : request->proportional    ? WISH_ML
                                          : WISH_TWO_STEP;
    skip_pattern skips = {0};
    mfgmix_status status = MFGMIX_OK;
    if (wish < WISH_TWO_STEP && s->classes.table.misclassified >= NEGLIGIBLE_ERROR)
        status = find_skip_pattern(&s->classes, &skips);
    if (status)
        return status;
    bool may_turn = request->method == WISH_AUTO && !request->proportional && !adjusts;
    if (may_turn && skips.explained > SLIGHT_SKIPS) {
        wish = WISH_BINNED;
        notice(NOTICE_NOTE,
               "'%s' predicts who lacks '%s', which would bias BCH, so the method is binned",
               skips.column, skips.feature);
    } else if (skips.explained > STRONG_SKIPS && !request->as_is && adjusts) {
        return bad_input("'%s' decides who lacks '%s', which biases BCH, the one method that "
                         "adjusts an outcome; leave out --covariates, or give --as-is to go on",
                         skips.column, skips.feature);
    } else if (skips.explained > STRONG_SKIPS && !request->as_is) {
        return bad_input("'%s' decides who lacks '%s', which biases the three-step methods; give "
                         "--method %s, or --as-is to go on",
                         skips.column, skips.feature, has_outcomes ? "binned" : "two-step");
    } else if (skips.explained > SLIGHT_SKIPS) {
        notice(NOTICE_WARNING,
               "'%s' predicts who lacks '%s', which biases the three-step methods; %sthe default "
               "method allows for that",
               skips.column, skips.feature, adjusts ? "without --covariates, " : "");
    }
    s->binned = wish == WISH_BINNED && has_outcomes;
    return fixed_classes_set_method(&s->classes, wish == WISH_BCH  ? METHOD_BCH
                                                 : wish == WISH_ML ? METHOD_ML
                                                                   : METHOD_TWO_STEP);
}

static mfgmix_status choose_errors(const fixed_classes *c, error_kind *errors) {
    bool is_likelihood =
        c->method == METHOD_TWO_STEP || (c->method == METHOD_ML && !c->proportional);
    if (*errors == ERRORS_OPG || (*errors == ERRORS_OBSERVED && !is_likelihood))
        return bad_input("--standard-errors: this method has %s; leave the option out",
                         is_likelihood ? "observed and sandwich" : "only the sandwich");
    if (*errors == ERRORS_OBSERVED && has_complex_design(c->rows))
        notice(NOTICE_WARNING, "--standard-errors observed does not allow for sampling weights, "
                               "clusters or strata, so these errors are likely to be too small");
    if (*errors == ERRORS_AUTO)
        *errors = c->method == METHOD_TWO_STEP ? default_errors(c->rows) : ERRORS_SANDWICH;
    return MFGMIX_OK;
}

static void withhold_errors(stepwise *s) {
    s->errors = ERRORS_NONE;
    s->is_withheld = true;
}

static mfgmix_status take_first_step(stepwise *s, bool by_likelihood) {
    const model *m = s->classes.model;
    const polished_model *polished = &s->first.model;
    bool negligible = s->classes.table.misclassified < NEGLIGIBLE_ERROR;
    const char *obstacle = NULL;
    mfgmix_status status = MFGMIX_OK;
    if (!by_likelihood || !traits_of(m->features)->has_derivatives)
        obstacle = "it is not a categorical model fitted by maximum likelihood";
    else if (!within_limit(m->features, m->components,
                           negligible ? USUAL_PARAMETERS : MOST_PARAMETERS))
        obstacle = "it is too large";
    else
        status = first_step_create(&s->classes, &s->first);
    if (!status && !obstacle && !is_regular(&polished->estimate, &polished->top))
        obstacle = polished->top.end == AT_MAXIMUM
                       ? "its information matrix is singular"
                       : "it is not the best fit to these rows and weights";
    s->corrected = !status && !obstacle;
    if (obstacle && !negligible) {
        notice(NOTICE_WITHHELD,
               "there are no standard errors or tests, because they cannot allow for the error of "
               "the model: %s; --standard-errors sandwich takes the model as known",
               obstacle);
        withhold_errors(s);
    }
    return status;
}

/* Collective. */
static mfgmix_status warn_of_poor_separation(const stepwise *s) {
    const parameters *p = &s->first.model.estimate;
    double largest = 0;
    mfgmix_status status = MFGMIX_OK;
    if (s->corrected) {
        double *covariance = new_matrix(count_cells(p), count_cells(p), &status);
        double *errors = new_matrix(1, p->components, &status);
        status = agree(s->classes.rows->ranks, status);
        if (!status) {
            expand_covariance(p, s->first.model.top.covariance, covariance);
            status = mean_shares(&s->first.data, NULL, p, covariance, errors);
        }
        for (size_t k = 0; !status && k < p->components; k++)
            largest = fmax(largest, errors[k]);
        free(covariance);
        free(errors);
    }
    const char *verdict = "the classes are too poorly separated for any stepwise method, and its "
                          "intervals will miss more often than they say";
    const char *advice = "use fewer classes or more items";
    if (!status && s->classes.entropy < LEAST_ENTROPY)
        notice(NOTICE_WARNING, "%s: the entropy is %.2f; %s", verdict, s->classes.entropy, advice);
    else if (!status && largest > LARGEST_SHARE_ERROR)
        notice(NOTICE_WARNING, "%s: a class share has a standard error of %.2f; %s", verdict,
               largest, advice);
    return status;
}

mfgmix_status stepwise_create(const kernel *chosen, const shard *rows, const model *m,
                              const stepwise_request *request, stepwise *out) {
    *out = (stepwise){.errors = request->errors,
                      .as_named =
                          request->errors == ERRORS_SANDWICH || request->errors == ERRORS_OBSERVED};
    mfgmix_status status = require_weight_kind(rows, "every standard error and test");
    if (!status)
        status = fixed_classes_create(chosen, rows, m, request->proportional, &out->classes);
    if (!status)
        status = choose_method(request, out);
    if (!status)
        status = choose_errors(&out->classes, &out->errors);
    if (!status && out->errors == ERRORS_SANDWICH && !check_design(rows))
        withhold_errors(out);
    if (!status && request->errors == ERRORS_AUTO && !out->is_withheld)
        status = take_first_step(out, request->by_likelihood);
    out->design_df = out->errors == ERRORS_SANDWICH ? design_df(&rows->sampling) : NAN;
    return status ? status : warn_of_poor_separation(out);
}

void stepwise_free(stepwise *s) {
    fixed_classes_free(&s->classes);
    first_step_free(&s->first);
}

mfgmix_status count_step_rows(const stepwise *s, const double *weight, const char *lacking,
                              step_summary *out) {
    const shard *rows = s->classes.rows;
    size_t used = 0, left_out = 0;
    for (size_t n = 0; n < rows->n_rows; n++) {
        used += weight[n] > 0;
        left_out += weight[n] == 0 && rows->facts[n].weight > 0;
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
    if (status || s->errors == ERRORS_NONE)
        return status;
    status =
        last_step_covariance(step, p, s->errors, s->corrected ? &s->first : NULL, top->covariance);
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
    standard_coefficients(s->classes.model, p->value);
    mfgmix_status status = fit_last_step(step, p, &top);
    bool regular = !status && is_regular(p, &top);
    if (regular)
        status = agree(rows->ranks, find_unbounded(&out->terms, p, &top, &out->errors));
    else if (!status)
        notice(NOTICE_WITHHELD, "the regression has no single maximum, so it has no coefficients%s",
               s->classes.method == METHOD_BCH
                   ? "; BCH's negative weights can cause that, so try --method two-step"
                   : "; use fewer covariates or classes");
    if (!status && regular)
        status = finish_step(s, step, p, &top, &out->summary, &covariance);
    estimates cells = {count_cells(p), p->value, covariance, s->design_df};
    if (!status && covariance)
        status = describe_coefficients(rows, &out->terms, &cells, p, &out->errors);
    /* The tests go without it, since a slope of 0 cannot be drawn towards 0. */
    if (!status && covariance && s->corrected)
        status = allow_for_attenuation(step, &s->first, p, out->errors.error);
    memcpy(out->coefficient, p->value, count_cells(p) * sizeof *p->value);
    design_to_own_units(&out->terms, p->components, out->coefficient);
    for (size_t i = 0; !status && i < count_cells(p); i++)
        if (!regular || out->errors.is_unbounded[i])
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
        weight[n] = has_covariates(rows, n) ? rows->facts[n].weight : 0;
    if (!status)
        status = count_step_rows(s, weight, "a covariate", &out->summary);
    if (!status)
        status =
            regress(s, &(last_step){&s->classes, OF_COVARIATES, weight, z, &out->terms}, &p, out);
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

/* Collective. The regression of the rows' fixed classes on their covariates. */
static mfgmix_status climb_last_step(const kernel *chosen, const shard *rows, const model *m,
                                     parameters *p, maximum *top) {
    const design *terms = &rows->features->covariates;
    *p = (parameters){.components = m->components, .n_rows = terms->n_slopes + 1, .logits = true};
    /* Without their terms the rows are scored under the marginal shares, as two-step expects. */
    shard plain = *rows;
    plain.terms = NULL;
    fixed_classes classes;
    mfgmix_status status = fixed_posteriors_create(chosen, &plain, m, &classes);
    double *weight = new_matrix(1, rows->n_rows, &status);
    status = agree(rows->ranks, status ? status : parameters_allocate(p));
    if (!status) {
        for (size_t n = 0; n < rows->n_rows; n++)
            weight[n] = has_covariates(rows, n) ? rows->facts[n].weight : 0;
        standard_coefficients(m, p->value);
        status = fit_last_step(&(last_step){&classes, OF_COVARIATES, weight, rows->terms, terms}, p,
                               top);
    }
    free(weight);
    fixed_classes_free(&classes);
    return status;
}

/* Collective. A chain has no such step, so its whole likelihood is climbed. */
static mfgmix_status climb_chain(const shard *rows, const model *m, parameters *p, maximum *top) {
    observations data;
    mfgmix_status status = observations_create(rows, &data);
    if (!status)
        status = agree(rows->ranks, parameters_of_model(m, p));
    if (!status)
        status = climb_likelihood(&data, false, p, top);
    observations_free(&data);
    return status;
}

mfgmix_status check_separation(const kernel *chosen, const shard *rows, const model *m,
                               coefficient_errors *out) {
    const schema *features = rows->features;
    const design *terms = &features->covariates;
    if (out->is_checked || !terms->n_slopes || m->components == 1)
        return MFGMIX_OK;
    const bool is_covered = !has_waves(features) || traits_of(features)->has_derivatives;
    const bool is_small = has_waves(features)
                              ? within_limit(features, m->components, USUAL_PARAMETERS)
                              : count_terms(features) * m->components <= MOST_PARAMETERS;
    if (has_waves(features) && !(is_covered && is_small))
        notice(NOTICE_WITHHELD,
               "there are no coefficients, because a chain %s cannot be checked for "
               "separation; predictions and the mean transitions are not affected",
               is_covered ? "with so many parameters" : "of this family");
    else if (!is_small)
        notice(
            NOTICE_WITHHELD,
            "there are no coefficients, because %zu terms in %zu classes are more than the %d "
            "that can be checked for separation; predictions are not affected, and merged levels "
            "or fewer classes give them",
            count_terms(features), m->components, MOST_PARAMETERS);
    if (!is_covered || !is_small)
        return agree(rows->ranks, withhold_coefficients(m, out));
    parameters p = {0};
    maximum top = {0};
    mfgmix_status status = has_waves(features) ? climb_chain(rows, m, &p, &top)
                                               : climb_last_step(chosen, rows, m, &p, &top);
    if (!status)
        status = agree(rows->ranks, find_unbounded(terms, &p, &top, out));
    if (!status && !out->is_checked) {
        notice(NOTICE_WITHHELD, "the regression has no single maximum, so it has no coefficients; "
                                "use fewer covariates or classes");
        status = agree(rows->ranks, withhold_coefficients(m, out));
    }
    free(top.covariance);
    parameters_free(&p);
    return status;
}
