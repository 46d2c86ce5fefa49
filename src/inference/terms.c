#include "inference/terms.h"

#include <string.h>

/* A column's name may itself hold a +, so the longest one that fits is taken. */
static bool mark_columns(const char *at, const design *covariates, bool *has_slope) {
    memset(has_slope, 0, MAX_SLOPES * sizeof *has_slope);
    for (size_t length = 0;; at += length + 1) {
        length = 0;
        for (size_t j = 0; j < covariates->n_slopes; j++) {
            const size_t own = strlen(covariates->column[j]);
            if (!strncmp(at, covariates->column[j], own) && (!at[own] || at[own] == '+'))
                length = max_size(length, own);
        }
        for (size_t j = 0; j < covariates->n_slopes; j++)
            has_slope[j] |= strlen(covariates->column[j]) == length &&
                            !strncmp(at, covariates->column[j], length);
        if (!length || !at[length])
            return length > 0;
    }
}

/* Cuts an item NAME=A+B down to its name. */
static mfgmix_status parse_term(char *item, const design *covariates, bool *has_slope) {
    if (mark_columns(item, covariates, has_slope))
        return MFGMIX_OK;
    for (char *equals = item; (equals = strchr(equals, '=')); equals++)
        if (equals > item && mark_columns(equals + 1, covariates, has_slope)) {
            *equals = '\0';
            return MFGMIX_OK;
        }
    return bad_input("'%s' is not a set of the covariates, such as age+age2", item);
}

mfgmix_status joint_terms_parse(const char *list, const design *covariates, joint_terms *out) {
    mfgmix_status status = MFGMIX_OK;
    *out = (joint_terms){0};
    if (list)
        out->name = split_list(list, &out->count, &status);
    out->has_slope = allocate(out->count, sizeof *out->has_slope, &status);
    for (size_t i = 0; !status && i < out->count; i++)
        status = parse_term(out->name[i], covariates, out->has_slope[i]);
    return status;
}

void joint_terms_free(joint_terms *terms) {
    free_strings(terms->name, terms->count);
    free(terms->has_slope);
    *terms = (joint_terms){0};
}

mfgmix_status test_joint_terms(const joint_terms *terms, const design *covariates,
                               size_t components, size_t width, coefficient_errors *out) {
    mfgmix_status status = MFGMIX_OK;
    for (size_t i = 0; !status && i < terms->count; i++) {
        for (size_t j = 0; j < covariates->n_slopes; j++)
            out->is_in_term[j] |= terms->has_slope[i][j];
        if (out->own && components > 1)
            status = test_slopes(covariates, components, width, terms->has_slope[i], terms->name[i],
                                 out);
    }
    return status;
}
