#include "inference/shares.h"

#include "base/exact.h"
#include "inference/matrix.h"
#include "mixture/prior.h"

/* A group's sums are its weight, the class weights q, and for each class k the derivatives
   u[t] q[k] ([k = m] - q[m]) by the logits [t][m] of the sparse terms. */
static void add_row(const double *q, size_t components, const row_terms *terms, size_t n_terms,
                    double weight, bool derivatives, exact_total *sums) {
    exact_add(sums++, weight);
    for (size_t k = 0; k < components; k++)
        exact_add(sums++, weight * q[k]);
    for (size_t k = 0; derivatives && k < components; k++)
        for (size_t t = 0; t < terms->count; t++)
            for (size_t m = 1; m < components; m++)
                exact_add(&sums[(k * n_terms + terms->term[t]) * components + m],
                          weight * terms->value[t] * q[k] * ((k == m) - q[m]));
}

static double delta_error(const design *terms, const parameters *p, const double *covariance,
                          double *derivative) {
    sums_to_standard(terms, p->components, derivative);
    size_t first = first_coefficient(p), n = count_cells(p);
    double variance = 0;
    for (size_t i = first; i < n; i++)
        for (size_t j = first; j < n; j++)
            variance += derivative[i - first] * covariance[i * n + j] * derivative[j - first];
    return sqrt(fmax(variance, 0));
}

mfgmix_status mean_shares(const observations *data, const side_column *groups, const parameters *p,
                          const double *covariance, double *out) {
    const shard *rows = data->rows;
    const design *terms = &rows->features->covariates;
    size_t components = p->components, n_terms = count_terms(rows->features);
    size_t n_groups = groups ? groups->n_levels : 1, n_logits = n_terms * components;
    size_t width = 1 + components + (covariance ? components * n_logits : 0);
    class_logit logit;
    mfgmix_status status = class_logit_create(terms, components, &logit);
    exact_total *sums = allocate(product(n_groups, width), sizeof *sums, &status);
    double *totals = new_matrix(n_groups, width, &status), *q = new_matrix(1, components, &status);
    status = agree(rows->ranks, status);
    if (!status)
        class_logit_set(&logit, p->value + first_coefficient(p));
    /* Without covariates all rows have the same class weights, and one on each rank would make the
       sums depend on the number of ranks. */
    size_t count = n_terms > 1 ? data->count : rows->ranks.rank == 0;
    for (size_t i = 0; !status && i < count; i++) {
        observation o = n_terms > 1 ? data->each[i] : (observation){0, data->unit * 0x1p20, 0};
        double group = groups ? groups->value[o.row] : 0;
        row_terms own;
        class_weights(&logit, rows->terms, o.row, &own, q);
        if (!isnan(group))
            add_row(q, components, &own, n_terms, o.weight / data->unit, covariance,
                    sums + (size_t)group * width);
    }
    if (!status)
        exact_collect(rows->ranks, sums, n_groups * width, 1, totals);
    for (size_t i = 0; !status && i < n_groups * components; i++) {
        double *group = totals + i / components * width;
        size_t k = i % components;
        double sum = covariance
                         ? delta_error(terms, p, covariance, group + 1 + components + k * n_logits)
                         : group[1 + k];
        out[i] = group[0] > 0 ? sum / group[0] : NAN;
    }
    free(sums);
    free(totals);
    free(q);
    class_logit_free(&logit);
    return status;
}
