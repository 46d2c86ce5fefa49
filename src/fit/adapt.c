#include "fit/adapt.h"

#include <string.h>

static size_t find_name(char *const *names, size_t count, const char *name, size_t likely) {
    for (size_t step = 0; step < count; step++)
        if (!strcmp(names[(likely + step) % count], name))
            return (likely + step) % count;
    return SIZE_MAX;
}

static mfgmix_status adapt_feature(const fitted_model *stored, size_t from, size_t d, model *out) {
    const schema *have = &stored->features, *want = out->features;
    size_t n_have = states_of(have, from), n_want = states_of(want, d),
           components = out->components;
    char *const *have_names = have->state_name + have->first_category[from];
    char *const *want_names = want->state_name + want->first_category[d];
    bool by_name = stored->has_schema;
    for (size_t i = 0; by_name && i < n_want; i++)
        by_name = find_name(have_names, n_have, want_names[i], i) != SIZE_MAX;
    if (!by_name && (stored->has_schema ? n_have != n_want : n_have < n_want))
        return bad_input("feature '%s' has %zu states in the data, and %zu here",
                         want->feature_name[d], n_want, n_have);
    for (size_t k = 0; n_want && k < components; k++) {
        double *to = out->pi + want->first_category[d] * components + k, sum = 0;
        for (size_t i = 0; i < n_want; i++) {
            size_t state = by_name ? find_name(have_names, n_have, want_names[i], i) : i;
            sum += to[i * components] =
                stored->model.pi[(have->first_category[from] + state) * components + k];
        }
        /* States that the data lacks give their probability to the others. */
        for (size_t i = 0; by_name && n_want < n_have && i < n_want; i++)
            to[i * components] = sum > 0 ? to[i * components] / sum : 1 / (double)n_want;
    }
    return MFGMIX_OK;
}

mfgmix_status adapt_model(const fitted_model *stored, const schema *features, model *out) {
    const schema *have = &stored->features;
    mfgmix_status status = model_create(features, stored->model.components, out);
    bool by_name = have->named && features->named;
    if (!status && !by_name && have->n_features != features->n_features)
        status = bad_input("pi has %zu features, and the data has %zu", have->n_features,
                           features->n_features);
    for (size_t d = 0; !status && d < features->n_features; d++) {
        size_t from =
            by_name ? find_name(have->feature_name, have->n_features, features->feature_name[d], d)
                    : d;
        status = from == SIZE_MAX ? bad_input("has no feature '%s'", features->feature_name[d])
                                  : adapt_feature(stored, from, d, out);
    }
    if (!status) {
        memcpy(model_alpha(out), model_alpha(&stored->model), out->components * sizeof(double));
        status = model_check(out);
    }
    return failed_at(status, stored->path);
}
