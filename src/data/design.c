#include "data/design.h"

#include <string.h>

#include "base/text.h"

mfgmix_status design_create(size_t n_slopes, design *terms) {
    *terms = (design){.n_slopes = n_slopes};
    mfgmix_status status = MFGMIX_OK;
    if (n_slopes == 0)
        return status;
    terms->column = allocate(n_slopes, sizeof(char *), &status);
    terms->level = allocate(n_slopes, sizeof(char *), &status);
    terms->reference = allocate(n_slopes, sizeof(char *), &status);
    terms->centre = allocate(n_slopes, sizeof(double), &status);
    terms->least = allocate(n_slopes, sizeof(double), &status);
    terms->most = allocate(n_slopes, sizeof(double), &status);
    terms->whitening = allocate(product(n_slopes, n_slopes), sizeof(double), &status);
    return status;
}

mfgmix_status design_copy(const design *from, design *to) {
    size_t n = from->n_slopes;
    mfgmix_status status = design_create(n, to);
    for (size_t j = 0; !status && j < n; j++) {
        to->column[j] = copy_string(from->column[j], &status);
        to->level[j] = copy_string(from->level[j], &status);
        to->reference[j] = copy_string(from->reference[j], &status);
        to->centre[j] = from->centre[j];
        to->least[j] = from->least[j];
        to->most[j] = from->most[j];
        memcpy(to->whitening + j * n, from->whitening + j * n, n * sizeof(double));
    }
    return status;
}

void design_free(design *terms) {
    free_strings(terms->column, terms->n_slopes);
    free_strings(terms->level, terms->n_slopes);
    free_strings(terms->reference, terms->n_slopes);
    free(terms->centre);
    free(terms->least);
    free(terms->most);
    free(terms->whitening);
    *terms = (design){0};
}

char *design_term_name(const design *terms, size_t term, mfgmix_status *status) {
    if (term == 0)
        return copy_string("intercept", status);
    const char *level = terms->level[term - 1];
    return format_string(status, "%s%s%s", terms->column[term - 1], *level ? "=" : "", level);
}

void design_to_own_units(const design *terms, const double *standard, double *own, size_t stride) {
    size_t n = terms->n_slopes;
    double intercept = standard[0];
    /* Slope j needs the standard slopes from j on, so rising order may overwrite them. */
    for (size_t j = 0; j < n; j++) {
        double slope = 0;
        for (size_t i = j; i < n; i++)
            slope += terms->whitening[i * n + j] * standard[(i + 1) * stride];
        own[(j + 1) * stride] = slope;
        intercept -= slope * terms->centre[j];
    }
    own[0] = intercept;
}
