#include "data/schema.h"

#include <string.h>

#include "base/bounds.h"
#include "base/random.h"
#include "base/text.h"

const family_traits FAMILY_TRAITS[] = {
    [FAMILY_CATEGORICAL] = {.name = "categorical", .has_states = true, .has_derivatives = true},
    [FAMILY_MULTINOMIAL] = {.name = "multinomial", .pools_counts = true}};

mfgmix_status schema_create_mixed(size_t n_features, const size_t *n_states,
                                  numeric_features *numeric, schema *features) {
    *features = (schema){.numeric = *numeric};
    *numeric = (numeric_features){0};
    if (n_features + features->numeric.count == 0 || n_features > MAX_FEATURES)
        return bad_input("there are %zu features; the limit is 1 to %d", n_features, MAX_FEATURES);
    mfgmix_status status = MFGMIX_OK;
    features->first_category = allocate(n_features + 1, sizeof(size_t), &status);
    for (size_t d = 0; !status && d < n_features; d++) {
        if (n_states[d] > MAX_STATES)
            return bad_input("feature %zu has %zu states; the limit is %d", d, n_states[d],
                             MAX_STATES);
        features->n_categories += n_states[d];
        features->first_category[d + 1] = features->n_categories;
        features->max_states = max_size(features->max_states, n_states[d]);
    }
    if (!status && features->n_categories + features->numeric.count == 0)
        return bad_input("every cell is missing");
    features->n_features = n_features;
    features->feature_name = allocate(n_features, sizeof(char *), &status);
    features->state_name = allocate(features->n_categories, sizeof(char *), &status);
    features->feature_label = allocate(n_features, sizeof(char *), &status);
    features->ordered = allocate(n_features, sizeof(bool), &status);
    for (size_t d = 0; !status && d < n_features; d++)
        features->ordered[d] = true;
    return status;
}

mfgmix_status schema_create(size_t n_features, const size_t *n_states, schema *features) {
    return schema_create_mixed(n_features, n_states, &(numeric_features){0}, features);
}

mfgmix_status schema_create_multinomial(size_t n_features, schema *features) {
    *features = (schema){0};
    mfgmix_status status = MFGMIX_OK;
    size_t held = min_size(n_features, MAX_FEATURES);
    size_t *n_states = allocate(held, sizeof *n_states, &status);
    for (size_t d = 0; !status && d < held; d++)
        n_states[d] = 1;
    if (!status)
        status = schema_create(n_features, n_states, features);
    features->family = FAMILY_MULTINOMIAL;
    free(n_states);
    return status;
}

void unlisted_states(const schema *features, state_index *states) {
    for (size_t d = 0; d < features->n_features; d++)
        states[d] =
            traits_of(features)->pools_counts || !states_of(features, d) ? STATE_MISSING : 0;
}

mfgmix_status schema_name_the_rest(schema *features) {
    mfgmix_status status = MFGMIX_OK;
    for (size_t d = 0; d < features->n_features; d++) {
        if (!features->feature_name[d])
            features->feature_name[d] = format_string(&status, "V%zu", d + 1);
        char **names = features->state_name + features->first_category[d];
        for (size_t i = 0; i < states_of(features, d); i++)
            if (!names[i])
                names[i] = traits_of(features)->pools_counts ? copy_string("count", &status)
                                                             : format_string(&status, "%zu", i);
    }
    return status;
}

mfgmix_status schema_copy(const schema *from, schema *to) {
    mfgmix_status status = MFGMIX_OK;
    *to = *from;
    to->numeric = (numeric_features){0};
    status = design_copy(&from->covariates, &to->covariates);
    if (!status)
        status = numeric_copy(&from->numeric, &to->numeric);
    const mfgmix_status of_waves = waves_copy(&from->waves, &to->waves);
    status = status ? status : of_waves;
    to->first_category = allocate(from->n_features + 1, sizeof(size_t), &status);
    if (!status)
        memcpy(to->first_category, from->first_category, (from->n_features + 1) * sizeof(size_t));
    to->feature_name = copy_strings(from->feature_name, from->n_features, &status);
    to->feature_label = copy_strings(from->feature_label, from->n_features, &status);
    to->ordered = allocate(from->n_features, sizeof(bool), &status);
    if (!status)
        memcpy(to->ordered, from->ordered, from->n_features * sizeof(bool));
    to->state_name = copy_strings(from->state_name, from->n_categories, &status);
    to->roles = from->roles ? allocate(from->n_features, sizeof *to->roles, &status) : NULL;
    if (to->roles)
        memcpy(to->roles, from->roles, from->n_features * sizeof *to->roles);
    return status;
}

void schema_free(schema *features) {
    free_strings(features->feature_name, features->n_features);
    free_strings(features->state_name, features->n_categories);
    free_strings(features->feature_label, features->n_features);
    free(features->ordered);
    free(features->roles);
    free(features->first_category);
    numeric_free(&features->numeric);
    design_free(&features->covariates);
    waves_free(&features->waves);
    *features = (schema){0};
}

bool schema_is_uniform(const schema *features) {
    size_t n = features->max_states;
    if (features->n_categories != features->n_features * n)
        return false;
    for (size_t category = n; category < features->n_categories; category++)
        if (strcmp(features->state_name[category], features->state_name[category - n]) != 0)
            return false;
    return true;
}

bool schema_matches(const schema *a, const schema *b, bool names) {
    if (a->family != b->family || a->n_features != b->n_features || a->n_made != b->n_made ||
        a->waves.count != b->waves.count || a->waves.by_wave != b->waves.by_wave ||
        a->numeric.count != b->numeric.count ||
        a->numeric.n_continuous != b->numeric.n_continuous ||
        memcmp(a->first_category, b->first_category, (a->n_features + 1) * sizeof(size_t)) != 0)
        return false;
    for (size_t d = 0; names && a->named && b->named && d < a->n_features; d++)
        if (strcmp(a->feature_name[d], b->feature_name[d]) != 0)
            return false;
    for (size_t category = 0; names && category < a->n_categories; category++)
        if (strcmp(a->state_name[category], b->state_name[category]) != 0)
            return false;
    for (size_t j = 0; names && a->named && b->named && j < a->numeric.count; j++)
        if (strcmp(a->numeric.name[j], b->numeric.name[j]) != 0)
            return false;
    return true;
}

uint64_t schema_fingerprint(const schema *features) {
    uint64_t hash = scramble(features->height) + features->width;
    if (traits_of(features)->pools_counts)
        hash = ~hash;
    for (size_t d = 0; d < features->n_features; d++)
        hash = hash_bytes(hash + states_of(features, d), features->feature_name[d],
                          strlen(features->feature_name[d]));
    for (size_t category = 0; category < features->n_categories; category++)
        hash = hash_bytes(hash, features->state_name[category],
                          strlen(features->state_name[category]));
    for (size_t j = 0; j < features->numeric.count; j++)
        hash = hash_bytes(hash + numeric_kind_of(&features->numeric, j), features->numeric.name[j],
                          strlen(features->numeric.name[j]));
    return hash;
}
