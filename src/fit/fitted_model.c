#include "fit/fitted_model.h"

#include <math.h>
#include <string.h>

#include "mixture/prior.h"

fitted_model fitted_view(const model *m, const game_rules *rules, double epsilon) {
    fitted_model view = {.model = *m, .rules = *rules};
    for (size_t i = 0; i < N_STATISTICS; i++)
        view.statistics[i] = NAN;
    view.statistics[STAT_COMPONENTS] = (double)m->components;
    view.statistics[STAT_EPSILON] = view.rules.costs.epsilon = epsilon;
    return view;
}

mfgmix_status fitted_model_copy(const fitted_model *from, fitted_model *to) {
    *to = (fitted_model){.rules = from->rules, .has_schema = true};
    memcpy(to->statistics, from->statistics, sizeof to->statistics);
    mfgmix_status status = schema_copy(whole_schema(from->model.features), &to->features);
    if (!status)
        status = model_create(&to->features, from->model.components, &to->model);
    status = agree(ranks_across(from->model.features), status);
    if (!status)
        model_gather(&to->model, &from->model);
    return status;
}

void fitted_coefficients(const fitted_model *fitted, double *out) {
    const model *m = &fitted->model;
    first_coefficients(m, out);
    for (size_t i = 0; fitted->is_withheld && i < count_terms(m->features) * m->components; i++)
        out[i] = fitted->is_withheld[i] ? NAN : out[i];
}

void fitted_model_free(fitted_model *fitted) {
    model_free(&fitted->model);
    schema_free(&fitted->features);
    free(fitted->config);
    free(fitted->is_withheld);
    *fitted = (fitted_model){0};
}
