#include "api/handles.h"

mfgmix_status numbered_schema(size_t n_features, const size_t *n_states, schema *features) {
    mfgmix_status status = n_states ? schema_create(n_features, n_states, features)
                                    : schema_create_multinomial(n_features, features);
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
