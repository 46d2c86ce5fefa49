#include "fit/adapt.h"

#include <string.h>

#include "data/joins.h"
#include "mixture/family/family.h"
#include "mixture/family/numeric_model.h"
#include "search/origins.h"

static size_t find_name(char *const *names, size_t count, const char *name, size_t likely) {
    for (size_t step = 0; step < count; step++)
        if (!strcmp(names[(likely + step) % count], name))
            return (likely + step) % count;
    return SIZE_MAX;
}

static int by_text(const void *a, const void *b) {
    return strcmp(**(char *const *const *)a, **(char *const *const *)b);
}

/* `sorted` points to each of the stored names, in their alphabetical order. */
static size_t find_feature(const schema *have, char *const *const *sorted, char *const *name,
                           size_t likely) {
    if (likely < have->n_features && !strcmp(have->feature_name[likely], *name))
        return likely;
    char *const *const *found = bsearch(&name, sorted, have->n_features, sizeof *sorted, by_text);
    return found ? (size_t)(*found - have->feature_name) : SIZE_MAX;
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

static mfgmix_status adapt_features(const fitted_model *stored, model *out) {
    const schema *have = &stored->features, *features = out->features;
    bool by_name = have->named && features->named;
    if (features->n_features && !have->n_features)
        return bad_input("has no categorical feature, such as '%s'", features->feature_name[0]);
    if (!by_name && have->n_features != features->n_features)
        return bad_input("pi has %zu features, and the data has %zu", have->n_features,
                         features->n_features);
    mfgmix_status status = MFGMIX_OK;
    char *const **sorted = allocate(have->n_features, sizeof *sorted, &status);
    for (size_t d = 0; !status && d < have->n_features; d++)
        sorted[d] = &have->feature_name[d];
    if (!status && by_name)
        qsort(sorted, have->n_features, sizeof *sorted, by_text);
    for (size_t d = 0; !status && d < features->n_features; d++) {
        size_t from = by_name ? find_feature(have, sorted, &features->feature_name[d], d) : d;
        status = from == SIZE_MAX ? bad_input("has no feature '%s'", features->feature_name[d])
                                  : adapt_feature(stored, from, d, out);
    }
    free(sorted);
    return status;
}

/* The stored moments are standard for the rows of their own fit. */
static mfgmix_status adapt_moments(const fitted_model *stored, model *out) {
    const numeric_features *have = &stored->features.numeric, *want = &out->features->numeric;
    for (size_t j = 0; j < want->count; j++) {
        const size_t from = stored->features.named && out->features->named
                                ? find_name(have->name, have->count, want->name[j], j)
                                : j;
        if (from >= have->count || numeric_kind_of(have, from) != numeric_kind_of(want, j))
            return bad_input("has no %s '%s'",
                             numeric_kind_of(want, j) == KIND_COUNT ? "count"
                                                                    : "continuous feature",
                             want->name[j]);
        const double ratio = have->scale[from] / want->scale[j],
                     origin = standard_value(want, j, have->centre[from]);
        for (size_t k = 0; k < out->components; k++) {
            const moment_pair p = moments_of(&stored->model, from, k);
            set_pair(out, model_numeric(out), j, k,
                     (moment_pair){origin + ratio * p.mean, ratio * ratio * p.variance});
        }
    }
    return MFGMIX_OK;
}

static bool same_terms(const design *a, const design *b) {
    size_t n = a->n_slopes;
    bool same = n == b->n_slopes;
    for (size_t i = 0; same && i < n; i++)
        same = !strcmp(a->column[i], b->column[i]) && !strcmp(a->level[i], b->level[i]) &&
               a->centre[i] == b->centre[i];
    for (size_t i = 0; same && i < n * n; i++)
        same = a->whitening[i] == b->whitening[i];
    return same;
}

/* Slopes that were fitted to other terms or waves mean nothing here, and stay 0. A model without
   such waves starts a chain in which half of the people stay, and the others go by its shares. */
static void adapt_weights(const model *from, model *out) {
    const schema *have = from->features, *want = out->features;
    const size_t n = out->components;
    const bool same_origins = count_matrices(&have->waves) == count_matrices(&want->waves);
    if (same_origins) {
        const double *end = same_terms(&have->covariates, &want->covariates) ? model_numeric(from)
                                                                             : model_slopes(from);
        memcpy(model_alpha(out), model_alpha(from),
               (size_t)(end - model_alpha(from)) * sizeof(double));
        return;
    }
    memcpy(model_alpha(out), model_shares(from), n * sizeof(double));
    for (size_t k = 0; k < n; k++)
        loosen_class(0.5, k, out);
}

mfgmix_status adapt_model(const fitted_model *stored, const schema *features, model *out) {
    const schema *have = &stored->features;
    mfgmix_status status = model_create(features, stored->model.components, out);
    if (!status && have->family != features->family)
        status = bad_input("holds a %s model, so --family must be the same", traits_of(have)->name);
    if (!status)
        status = adapt_features(stored, out);
    if (!status)
        status = adapt_moments(stored, out);
    if (!status) {
        adapt_weights(&stored->model, out);
        /* Features that the data lacks give their share to the others. */
        if (traits_of(features)->pools_counts && features->n_features < have->n_features)
            model_normalise(out);
        status = model_check(out);
        constrain_moments(out);
        set_margins(features, out->components, out->pi);
    }
    return failed_at(status, stored->path);
}
