#include "inference/coefficients.h"

#include <string.h>

#include "inference/logit.h"
#include "inference/matrix.h"

static mfgmix_status test_columns(const design *terms, size_t components, const double *estimate,
                                  const double *covariance, coefficient_errors *out) {
    size_t n = (terms->n_slopes + 1) * components;
    mfgmix_status status = MFGMIX_OK;
    double *contrasts = new_matrix(n, n, &status);
    for (size_t j = 0; !status && j < terms->n_slopes && components > 1;) {
        wald_test *test = &out->tests[out->n_tests++];
        size_t count = 0;
        memset(contrasts, 0, n * n * sizeof *contrasts);
        test->name = terms->column[j];
        for (; j < terms->n_slopes && !strcmp(terms->column[j], test->name); j++)
            for (size_t k = 1; k < components; k++)
                contrasts[count++ * n + (j + 1) * components + k] = 1;
        status = test_contrasts(count, n, contrasts, estimate, covariance, test);
        if (!status)
            check_test(test);
    }
    free(contrasts);
    return status;
}

mfgmix_status describe_coefficients(const design *terms, const parameters *p,
                                    const double *covariance, coefficient_errors *out) {
    *out = (coefficient_errors){0};
    size_t components = p->components, first = first_unbounded(p), n = count_cells(p) - first;
    mfgmix_status status = MFGMIX_OK;
    out->error = new_matrix(1, n, &status);
    out->tests = allocate(terms->n_slopes, sizeof *out->tests, &status);
    double *own = new_matrix(n + 1, n, &status); /* the covariance, and then the estimate */
    for (size_t i = 0; !status && i <= n; i++) {
        const double *row = i < n ? covariance + (first + i) * count_cells(p) : p->value;
        for (size_t k = 0; k < components; k++)
            design_to_own_units(terms, row + first + k, own + i * n + k, components);
    }
    for (size_t i = 0; !status && i < components * n; i++)
        design_to_own_units(terms, own + i, own + i, components * n);
    for (size_t i = 0; !status && i < n; i++)
        out->error[i] = sqrt(fmax(own[i * n + i], 0));
    if (!status)
        status = test_columns(terms, components, own + n * n, own, out);
    free(own);
    return status;
}

void coefficient_errors_free(coefficient_errors *errors) {
    free(errors->error);
    free(errors->tests);
    *errors = (coefficient_errors){0};
}

/* The term whose coefficients the rows do not bound, or 0. A standardised term mixes its own column
   with those before it, so the last one that is loose is the cause. */
static size_t loose_term(const parameters *p, const maximum *top, double unit) {
    size_t first = first_unbounded(p), n = p->n_free, loose = first;
    if (top->dependent < n)
        loose = max_size(p->cell[top->dependent], first);
    double largest = 1e5 / unit;
    for (size_t i = 0; top->dependent == n && i < n; i++)
        if (p->cell[i] >= first && top->covariance[i * n + i] > largest / 100) {
            largest = fmax(largest, top->covariance[i * n + i]);
            loose = p->cell[i];
        }
    return top->dependent < n || largest > 1e5 / unit ? (loose - first) / p->components : 0;
}

/* Collective. The class whose weight falls lowest in any row, if that is next to nothing. */
static size_t absent_class(communicator ranks, const double *z, size_t n_rows, size_t n_terms,
                           const parameters *p, double *scratch) {
    size_t components = p->components, absent = components;
    double *least = scratch + components, lowest = 1e-6;
    for (size_t k = 0; k < components; k++)
        least[k] = 1;
    for (size_t n = 0; n < n_rows; n++) {
        logit_weights(p->value + first_unbounded(p), n_terms, components, z, n, scratch);
        for (size_t k = 0; k < components; k++)
            least[k] = fmin(least[k], scratch[k]);
    }
    for (size_t k = 0; k < components; k++) {
        double weight = -comm_max(ranks, -least[k]);
        absent = weight < lowest ? k : absent;
        lowest = fmin(lowest, weight);
    }
    return absent;
}

mfgmix_status find_separation(communicator ranks, const design *terms, const double *z,
                              size_t n_rows, double unit, const parameters *p, const maximum *top,
                              bool *separated) {
    *separated = false;
    size_t term = terms->n_slopes ? loose_term(p, top, unit) : 0;
    if (term == 0)
        return MFGMIX_OK;
    mfgmix_status status = MFGMIX_OK;
    double *scratch = new_matrix(2, p->components, &status);
    status = agree(ranks, status);
    size_t absent =
        status ? p->components : absent_class(ranks, z, n_rows, terms->n_slopes + 1, p, scratch);
    free(scratch);
    *separated = absent < p->components;
    if (*separated)
        notice(NOTICE_WARNING,
               "separation: class %zu does not occur at some %s of '%s', so coefficients run to "
               "infinity and there are no standard errors; %s, or leave the column out",
               absent, *terms->level[term - 1] ? "level" : "values", terms->column[term - 1],
               *terms->level[term - 1] ? "merge that level with another" : "use fewer classes");
    return status;
}
