#include <string.h>

#include "api/handles.h"

mfgmix_status mfgmix_fit(const mfgmix_dataset *dataset, const mfgmix_options *options,
                         mfgmix_model **model) {
    if (model)
        *model = NULL;
    if (!dataset)
        return null_argument(__func__);
    communicator ranks = dataset->rows.ranks;
    mfgmix_status status = options && model ? MFGMIX_OK : null_argument(__func__);
    mfgmix_model *fitted = allocate(1, sizeof *fitted, &status);
    status = agree(ranks, status);
    if (!status &&
        !comm_alike(ranks, settings_fingerprint(&options->settings) + dataset->features.height))
        status = bad_input("the options or the image shape differ between ranks");

    timing clock = {0};
    selection fit = {0};
    if (!status)
        status = selection_create(&options->settings, &dataset->rows, NULL, &clock, &fit);
    while (!status && !selection_is_done(&fit))
        status = selection_step(&fit);
    if (!status) {
        fitted_model best = selection_best_model(&fit);
        status = agree(ranks, fitted_model_copy(&best, fitted));
    }
    selection_free(&fit);
    if (status)
        mfgmix_model_free(fitted);
    else if (model)
        *model = fitted;
    return status;
}

size_t mfgmix_model_components(const mfgmix_model *model) {
    return model ? model->model.components : 0;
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

mfgmix_status mfgmix_model_statistic(const mfgmix_model *model, const char *name, double *value) {
    if (!model || !name || !value)
        return null_argument(__func__);
    statistic id = find_statistic(name);
    if (id == N_STATISTICS)
        return bad_input("there is no statistic '%s'", name);
    *value = model->statistics[id];
    return MFGMIX_OK;
}

mfgmix_status mfgmix_predict(const mfgmix_model *model, const mfgmix_dataset *dataset,
                             double *responsibility, double *log_likelihood) {
    if (!model || !dataset)
        return null_argument(__func__);
    if (!schema_matches(&model->features, &dataset->features, false))
        return bad_input("the data set's n_features or n_states differs from the model's");
    size_t components = model->model.components;
    posterior p;
    mfgmix_status status =
        posterior_create(default_settings().kernel, &dataset->rows, &model->model, &p);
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
    fitted_model_free(model);
    free(model);
}
