/* A model's responsibilities for a rank's rows. This makes no MPI call. */
#include <string.h>

#include "api/call.h"
#include "data/covariates.h"
#include "mixture/posterior.h"

static mfgmix_status check_match(const schema *features, const mfgmix_dataset *dataset) {
    if (features->family != dataset->features.family ||
        !schema_matches(features, &dataset->features, false))
        return bad_input("the data set's n_features or n_states differs from the model's");
    size_t needed = features->covariates.n_slopes;
    if (needed && needed != dataset->rows.side.n_columns)
        return bad_input("the model has %zu covariates, and the data set has %zu", needed,
                         dataset->rows.side.n_columns);
    return MFGMIX_OK;
}

mfgmix_status mfgmix_predict(const mfgmix_model *model, const mfgmix_dataset *dataset,
                             double *responsibility, double *log_likelihood) {
    if (!model || !dataset)
        return null_argument(__func__);
    api_call call;
    call_begin(&call, NULL);
    mfgmix_status status = check_match(&model->features, dataset);
    /* The caller gives a number for every slope, even for the levels of a factor. */
    schema features = model->features;
    features.covariates = dense_design(features.covariates);
    mfgmix_model view = *model;
    view.model.features = &features;
    shard rows = dataset->rows;
    rows.features = &features;
    rows.terms = NULL;
    if (!status && features.covariates.n_slopes)
        status = standardise_by_position(&rows, &features.covariates, &rows.terms);
    size_t components = model->model.components;
    posterior p = {0};
    if (!status)
        status = posterior_create(default_settings().kernel, &rows, &view.model, &p);
    for (size_t n = 0; !status && n < rows.n_rows; n++) {
        const double *gamma = posterior_row(&p, n, log_likelihood ? log_likelihood + n : NULL);
        if (responsibility)
            memcpy(responsibility + n * components, gamma, components * sizeof *gamma);
    }
    posterior_free(&p);
    free(rows.terms);
    return call_end(&call, status);
}
