#include <string.h>

#include "api/handles.h"

static mfgmix_status keep_winner(const selection *fit, mfgmix_model *out) {
    const model *winner = &fit->winner.model;
    const schema *features = winner->features;
    mfgmix_status status = MFGMIX_OK;
    size_t *n_states = allocate(features->n_features, sizeof *n_states, &status);
    for (size_t d = 0; !status && d < features->n_features; d++)
        n_states[d] = states_of(features, d);
    if (!status)
        status = schema_create(features->n_features, n_states, &out->features);
    free(n_states);
    if (!status)
        status = model_create(&out->features, winner->components, &out->parameters);
    if (status)
        return status;
    model_copy(&out->parameters, winner);
    memcpy(out->record, candidate_record(fit, fit->chosen), sizeof out->record);
    out->kernel = fit->settings.kernel;
    out->iterations = (double)iterations_of(&fit->winner);
    out->passes = (double)fit->passes;
    return MFGMIX_OK;
}

mfgmix_status mfgmix_fit(const mfgmix_dataset *dataset, const mfgmix_options *options,
                         mfgmix_model **model) {
    if (model)
        *model = NULL;
    if (!dataset)
        return null_argument(__func__);
    team ranks = dataset->rows.ranks;
    mfgmix_status status = options && model ? MFGMIX_OK : null_argument(__func__);
    mfgmix_model *fitted = allocate(1, sizeof *fitted, &status);
    status = agree(ranks, status);
    if (!status &&
        !team_alike(ranks, settings_fingerprint(&options->settings) + dataset->features.height))
        status = bad_input("the options or the image shape differ between ranks");

    timing clock = {0};
    selection fit = {0};
    if (!status)
        status = selection_create(&options->settings, &dataset->rows, NULL, &clock, &fit);
    while (!status && !selection_is_done(&fit))
        status = selection_step(&fit);
    if (!status)
        status = agree(ranks, keep_winner(&fit, fitted));
    selection_free(&fit);
    if (status)
        mfgmix_model_free(fitted);
    else if (model)
        *model = fitted;
    return status;
}

size_t mfgmix_model_components(const mfgmix_model *model) {
    return model ? model->parameters.components : 0;
}

mfgmix_status mfgmix_model_parameters(const mfgmix_model *model, double *alpha, double *pi) {
    if (!model)
        return null_argument(__func__);
    const schema *features = &model->features;
    size_t components = model->parameters.components;
    if (alpha)
        memcpy(alpha, model_alpha(&model->parameters), components * sizeof *alpha);
    for (size_t k = 0; pi && k < components; k++)
        spread_cells(features, model->parameters.pi, components, k,
                     pi + k * features->n_features * features->max_states);
    return MFGMIX_OK;
}

mfgmix_status mfgmix_model_statistic(const mfgmix_model *model, const char *name, double *value) {
    if (!model || !name || !value)
        return null_argument(__func__);
    const double *record = model->record;
    const struct {
        const char *name;
        double value;
    } known[] = {{"log_likelihood", record[CANDIDATE_LOG_LIKELIHOOD]},
                 {"epsilon", record[CANDIDATE_EPSILON]},
                 {"n_parameters", record[CANDIDATE_N_PARAMETERS]},
                 {"aic", record[CANDIDATE_AIC]},
                 {"bic", record[CANDIDATE_BIC]},
                 {"caic", record[CANDIDATE_CAIC]},
                 {"sabic", record[CANDIDATE_SABIC]},
                 {"icl", record[CANDIDATE_ICL]},
                 {"entropy", record[CANDIDATE_ENTROPY]},
                 {"converged", record[CANDIDATE_CONVERGED]},
                 {"starts_at_best", record[CANDIDATE_STARTS_AT_BEST]},
                 {"iterations", model->iterations},
                 {"passes", model->passes}};
    for (size_t i = 0; i < sizeof known / sizeof *known; i++)
        if (!strcmp(name, known[i].name)) {
            *value = known[i].value;
            return MFGMIX_OK;
        }
    return bad_input("there is no statistic '%s'", name);
}

mfgmix_status mfgmix_predict(const mfgmix_model *model, const mfgmix_dataset *dataset,
                             double *responsibility, double *log_likelihood) {
    if (!model || !dataset)
        return null_argument(__func__);
    if (!schema_matches(&model->features, &dataset->features, false))
        return bad_input("the data set's n_features or n_states differs from the model's");
    size_t components = model->parameters.components;
    posterior p;
    mfgmix_status status = posterior_create(model->kernel, &dataset->rows, &model->parameters, &p);
    for (size_t n = 0; !status && n < dataset->rows.n_rows; n++) {
        const double *gamma = posterior_row(&p, n, log_likelihood ? log_likelihood + n : NULL);
        if (responsibility)
            memcpy(responsibility + n * components, gamma, components * sizeof *gamma);
    }
    posterior_free(&p);
    return status;
}

void mfgmix_model_free(mfgmix_model *model) {
    if (!model)
        return;
    model_free(&model->parameters);
    schema_free(&model->features);
    free(model);
}
