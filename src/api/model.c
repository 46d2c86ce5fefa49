/* Making a model from parameters, and reading one. */
#include <string.h>

#include "api/call.h"
#include "base/bounds.h"
#include "io/store/numeric_file.h"
#include "mixture/family/family.h"

static mfgmix_status take_parameters(const double *alpha, const double *pi, mfgmix_model *made) {
    const schema *features = &made->features;
    model *m = &made->model;
    memcpy(model_alpha(m), alpha, m->components * sizeof *alpha);
    for (size_t k = 0; k < m->components; k++)
        for (size_t d = 0; d < features->n_features; d++, pi += features->max_states)
            for (size_t i = 0; i < states_of(features, d); i++)
                m->pi[model_offset(m, d, k) + i * m->components] = pi[i];
    made->rules = default_settings().rules;
    fitted_model view = fitted_view(m, &made->rules, 0);
    memcpy(made->statistics, view.statistics, sizeof view.statistics);
    return model_check(m);
}

mfgmix_status mfgmix_model_create(size_t n_components, size_t n_features, const size_t *n_states,
                                  const double *alpha, const double *pi, mfgmix_model **model) {
    if (model)
        *model = NULL;
    if (!alpha || !pi || !model)
        return null_argument(__func__);
    if (n_components < 1 || n_components > MAX_COMPONENTS)
        return bad_input("there are %zu components; the limit is 1 to %d", n_components,
                         MAX_COMPONENTS);
    api_call call;
    call_begin(&call, NULL);
    mfgmix_status status = MFGMIX_OK;
    mfgmix_model *made = allocate(1, sizeof *made, &status);
    if (!status)
        status = numbered_schema(n_features, n_states, 0, 0, &made->features);
    if (!status)
        status = model_create(&made->features, n_components, &made->model);
    if (!status)
        status = take_parameters(alpha, pi, made);
    return hand_over(call_end(&call, status), made, model);
}

size_t mfgmix_model_components(const mfgmix_model *model) {
    return model ? model->model.components : 0;
}

size_t mfgmix_model_features(const mfgmix_model *model) {
    return model ? model->features.n_features : 0;
}

size_t mfgmix_model_states(const mfgmix_model *model, size_t feature) {
    return model && feature < model->features.n_features ? states_of(&model->features, feature) : 0;
}

size_t mfgmix_model_continuous(const mfgmix_model *model) {
    return model ? model->features.numeric.n_continuous : 0;
}

size_t mfgmix_model_counts(const mfgmix_model *model) {
    return model ? model->features.numeric.count - model->features.numeric.n_continuous : 0;
}

const char *mfgmix_model_numeric_name(const mfgmix_model *model, size_t numeric) {
    return model && numeric < model->features.numeric.count ? model->features.numeric.name[numeric]
                                                            : NULL;
}

size_t mfgmix_model_covariates(const mfgmix_model *model) {
    return model ? model->features.covariates.n_slopes : 0;
}

const char *mfgmix_model_feature_name(const mfgmix_model *model, size_t feature) {
    return model && feature < model->features.n_features ? model->features.feature_name[feature]
                                                         : NULL;
}

const char *mfgmix_model_state_name(const mfgmix_model *model, size_t feature, size_t state) {
    if (!model || state >= mfgmix_model_states(model, feature))
        return NULL;
    return model->features.state_name[model->features.first_category[feature] + state];
}

const char *mfgmix_model_covariate_name(const mfgmix_model *model, size_t covariate,
                                        const char **level) {
    bool exists = model && covariate < model->features.covariates.n_slopes;
    if (level)
        *level = exists ? model->features.covariates.level[covariate] : NULL;
    return exists ? model->features.covariates.column[covariate] : NULL;
}

mfgmix_status mfgmix_model_parameters(const mfgmix_model *model, double *alpha, double *pi) {
    if (!model)
        return null_argument(__func__);
    const schema *features = &model->features;
    size_t components = model->model.components;
    if (alpha)
        memcpy(alpha, model_alpha(&model->model), components * sizeof *alpha);
    for (size_t k = 0; pi && k < components; k++)
        spread_categories(features, model->model.pi, components, k,
                          pi + k * features->n_features * features->max_states);
    return MFGMIX_OK;
}

mfgmix_status mfgmix_model_moments(const mfgmix_model *model, double *mean, double *variance,
                                   double *rate) {
    if (!model)
        return null_argument(__func__);
    put_moment_rows((moment_datasets){&model->features.numeric, {mean, variance, rate}, false}, 0,
                    model->model.components, model_numeric(&model->model));
    return MFGMIX_OK;
}

mfgmix_status mfgmix_model_coefficients(const mfgmix_model *model, double *coefficients) {
    if (!model || !coefficients)
        return null_argument(__func__);
    fitted_coefficients(model, coefficients);
    return MFGMIX_OK;
}

mfgmix_status mfgmix_model_statistic(const mfgmix_model *model, const char *name, double *value) {
    if (!model || !name || !value)
        return null_argument(__func__);
    statistic id = find_statistic(name);
    if (id == N_STATISTICS)
        return bad_input("there is no statistic '%s'", name);
    *value = model->statistics[id];
    return MFGMIX_OK;
}
