#include "api/handles.h"

#include "base/text.h"

mfgmix_status numbered_schema(size_t n_features, const size_t *n_states, size_t n_continuous,
                              size_t n_counts, schema *features) {
    numeric_features numeric;
    mfgmix_status status = numeric_create(n_continuous, n_counts, &numeric);
    for (size_t j = 0; j < numeric.count; j++)
        numeric.name[j] = format_string(&status, "V%zu", n_features + j + 1);
    if (!status)
        status = n_states ? schema_create_mixed(n_features, n_states, &numeric, features)
                          : schema_create_multinomial(n_features, features);
    numeric_free(&numeric);
    return status ? status : schema_name_the_rest(features);
}

uint64_t parameters_fingerprint(const mfgmix_model *model) {
    return hash_bytes(schema_fingerprint(&model->features), model->model.pi,
                      model_size(&model->model) * sizeof(double));
}

mfgmix_status hand_over(mfgmix_status status, mfgmix_model *made, mfgmix_model **model) {
    if (status || !model)
        mfgmix_model_free(made);
    else
        *model = made;
    return status;
}

void mfgmix_model_free(mfgmix_model *model) {
    if (!model)
        return;
    fitted_model_free(model);
    free(model);
}
