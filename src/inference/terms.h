/* Terms of a regression that are made of several covariates, as --terms lists them. */
#ifndef MFGMIX_INFERENCE_TERMS_H
#define MFGMIX_INFERENCE_TERMS_H

#include "inference/coefficients.h"

/* Starts zeroed. */
typedef struct {
    size_t count;
    char **name;
    bool (*has_slope)[MAX_SLOPES]; /* per term */
} joint_terms;

/* `list` may be NULL. Free them even on failure. */
mfgmix_status joint_terms_parse(const char *list, const design *covariates, joint_terms *out);
void joint_terms_free(joint_terms *terms);

/* Marks their slopes and, if there are errors, adds their tests, which borrow their names. Each
   term of the design has `width` coefficients. */
mfgmix_status test_joint_terms(const joint_terms *terms, const design *covariates,
                               size_t components, size_t width, coefficient_errors *out);

#endif
