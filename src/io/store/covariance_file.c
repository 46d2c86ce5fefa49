#include "io/store/covariance_file.h"

#include <string.h>

#include "io/store/parts.h"
#include "io/store/regression_file.h"
#include "mixture/prior.h"

covariance_datasets add_covariance(document *doc, size_t count) {
    document_optional(doc, "parameter", count);
    document_optional(doc, "parameter2", count);
    covariance_datasets to = {.count = count};
    to.name = document_new_array(doc, "parameter_name", OF_TEXT, "parameter");
    to.estimate = document_new_array(doc, "parameter_estimate", OF_REAL, "parameter");
    to.matrix = document_new_array(doc, "covariance", OF_REAL, "parameter parameter2");
    for (size_t i = 0; to.matrix && i < count * count; i++)
        to.matrix[i] = NAN;
    return to.matrix ? to : (covariance_datasets){0};
}

void put_error(covariance_datasets to, size_t i, double error) {
    to.matrix[i * to.count + i] = error * error;
    for (size_t j = 0; isnan(error) && j < to.count; j++)
        to.matrix[i * to.count + j] = to.matrix[j * to.count + i] = NAN;
}

const char *estimate_name(document *doc, const char *dataset, const char *of_class,
                          const char *of_row) {
    return document_string(doc, "%s[%s%s%s]", dataset, of_class, *of_class && *of_row ? ", " : "",
                           of_row);
}

static const char *weight_name(document *doc, const class_names *classes, const model *m,
                               estimate_place place) {
    const design *terms = &m->features->covariates;
    const wave_design *waves = &m->features->waves;
    const char *term = terms->n_slopes ? term_name(doc, terms, place.row) : "";
    numeral room;
    const char *entered = class_name_in(classes, place.component, &room);
    if (place.origin == 0)
        return estimate_name(doc, terms->n_slopes ? "coefficient" : "alpha", entered, term);
    const char *move = document_string(
        doc, "%s to %s%s%s", class_name(classes, reference_class(place.origin, m->components)),
        entered, waves->by_wave ? " at " : "",
        waves->by_wave ? waves->name[1 + (place.origin - 1) / m->components] : "");
    return estimate_name(doc, terms->n_slopes ? "transition_coefficient" : "transition", move,
                         term);
}

static const char *name_of(document *doc, const class_names *classes, const model *m,
                           estimate_place place) {
    const schema *features = m->features;
    const numeric_features *numeric = &features->numeric;
    if (place.kind == ESTIMATE_WEIGHT)
        return weight_name(doc, classes, m, place);
    numeral room;
    const char *own = class_name_in(classes, place.component, &room);
    if (place.kind == ESTIMATE_MOMENT) {
        const bool is_variance = place.row >= numeric->count;
        return estimate_name(doc,
                             is_variance                         ? "variance"
                             : place.row < numeric->n_continuous ? "mean"
                                                                 : "rate",
                             is_variance && numeric->equal_variances ? "" : own,
                             numeric->name[feature_of_row(numeric, place.row)]);
    }
    size_t d = 0;
    while (features->first_category[d + 1] <= place.row)
        d++;
    return estimate_name(
        doc, "pi", own,
        document_string(doc, "%s=%s", features->feature_name[d], features->state_name[place.row]));
}

void add_model_covariance(document *doc, const class_names *classes, const model *m,
                          const standard_errors *errors, const double *coefficient) {
    const estimate_covariance *c = &errors->covariance;
    const numeric_features *numeric = &m->features->numeric;
    const covariance_datasets to = add_covariance(doc, c->count);
    const size_t n = m->components;
    if (to.count)
        memcpy(to.matrix, c->matrix, c->count * c->count * sizeof *to.matrix);
    for (size_t i = 0; i < to.count; i++) {
        const estimate_place place = c->place[i];
        const size_t cell = place.row * n + place.component;
        to.name[i] = name_of(doc, classes, m, place);
        if (place.kind == ESTIMATE_PROBABILITY) {
            to.estimate[i] = m->pi[cell];
        } else if (place.kind == ESTIMATE_MOMENT) {
            to.estimate[i] = origin_of_row(numeric, place.row) +
                             unit_of_row(numeric, place.row) * model_numeric(m)[cell];
        } else if (!coefficient) {
            to.estimate[i] = model_shares(m)[place.origin * n + place.component];
        } else {
            const size_t at = place.row * logit_width(m) + place.origin * n +
                              column_of_class(place.origin, place.component, n);
            to.estimate[i] = coefficient[at];
            put_error(to, i, errors->coefficients.error[at]);
        }
    }
}
