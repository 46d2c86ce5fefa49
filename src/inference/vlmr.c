/* With B the products of both models' scores and V1, V0 their sandwiches, the likelihood ratio is
   referred to a sum of chi-squares whose weights are the eigenvalues of B diag(V1, -V0). With
   B = F' F, those are the eigenvalues of the symmetric F diag(V1, -V0) F'. */
#include "inference/vlmr.h"

#include <math.h>
#include <string.h>

#include "inference/distributions.h"
#include "inference/matrix.h"
#include "inference/model_scores.h"

mfgmix_status vlmr_create(const observations *data, const polished_model *larger,
                          const polished_model *smaller, double extra, vlmr_test *test) {
    const polished_model *both[] = {larger, smaller};
    const parameters *models[] = {&larger->estimate, &smaller->estimate};
    *test = (vlmr_test){.n_free = {models[0]->n_free, models[1]->n_free},
                        .ratio = 2 * (larger->top.log_likelihood - smaller->top.log_likelihood),
                        .correction = 1 + 1 / (extra * log(data->rows->total_weight))};
    size_t size = test->n_free[0] + test->n_free[1];
    mfgmix_status status = MFGMIX_OK;
    test->products = new_matrix(size, size, &status);
    for (size_t i = 0; i < 2; i++) {
        size_t n = test->n_free[i];
        test->covariance[i] = new_matrix(n, n, &status);
        if (!status)
            memcpy(test->covariance[i], both[i]->top.covariance, n * n * sizeof(double));
    }
    status = agree(data->rows->ranks, status);
    if (!status)
        status = model_score_products(data, models, 2, true, test->products);
    return agree(data->rows->ranks, status);
}

void vlmr_free(vlmr_test *test) {
    free(test->products);
    free(test->covariance[0]);
    free(test->covariance[1]);
    *test = (vlmr_test){0};
}

/* Puts the larger model's sandwich on the diagonal, or minus the smaller's after it. */
static mfgmix_status place_sandwich(const vlmr_test *test, bool smaller, double *out) {
    size_t n = test->n_free[smaller], size = test->n_free[0] + test->n_free[1];
    size_t corner = smaller ? test->n_free[0] * (size + 1) : 0;
    mfgmix_status status = MFGMIX_OK;
    double *block = new_matrix(n, n, &status);
    for (size_t i = 0; !status && i < n; i++)
        memcpy(block + i * n, test->products + corner + i * size, n * sizeof *block);
    if (!status)
        status = transform_symmetric(n, n, test->covariance[smaller], block, block);
    for (size_t i = 0; !status && i < n; i++)
        add_multiple(n, smaller ? -1 : 1, block + i * n, out + corner + i * size);
    free(block);
    return status;
}

mfgmix_status vlmr_p_values(const vlmr_test *test, double *p, double *adjusted_p) {
    mfgmix_status status = MFGMIX_OK;
    if (!test->products)
        return status;
    size_t size = test->n_free[0] + test->n_free[1], rank = 0;
    double *factor = new_matrix(size, size, &status), *middle = new_matrix(size, size, &status);
    double *weights = new_matrix(1, size, &status);
    for (size_t i = 0; !status && i < 2; i++)
        status = place_sandwich(test, i, middle);
    if (!status)
        status = factor_semidefinite(size, 1e-12, test->products, factor, &rank);
    if (!status)
        status = transform_symmetric(rank, size, factor, middle, middle);
    if (!status)
        status = symmetric_eigenvalues(rank, middle, weights);
    if (!status)
        *p = weighted_chi_square_tail(test->ratio, weights, rank);
    if (!status && test->correction > 1)
        *adjusted_p = weighted_chi_square_tail(test->ratio / test->correction, weights, rank);
    free(factor);
    free(middle);
    free(weights);
    return status;
}
