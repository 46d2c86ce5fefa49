/* With B the products of both models' scores and V1, V0 their sandwiches, the likelihood ratio is
   referred to a sum of chi-squares whose weights are the eigenvalues of B diag(V1, -V0). With
   B = F' F, those are the eigenvalues of the symmetric F diag(V1, -V0) F'. */
#include "inference/vlmr.h"

#include <math.h>
#include <string.h>

#include "inference/distributions.h"
#include "inference/matrix.h"

/* Puts a model's sandwich, times `sign`, on the diagonal from `first` on. */
static mfgmix_status place_sandwich(const polished_model *polished, size_t first, double sign,
                                    size_t size, const double *products, double *out) {
    size_t n = polished->estimate.n_free, corner = first * (size + 1);
    mfgmix_status status = MFGMIX_OK;
    double *block = new_matrix(n, n, &status);
    for (size_t i = 0; !status && i < n; i++)
        memcpy(block + i * n, products + corner + i * size, n * sizeof *block);
    if (!status)
        status = transform_symmetric(n, n, polished->top.covariance, block, block);
    for (size_t i = 0; !status && i < n; i++)
        add_multiple(n, sign, block + i * n, out + corner + i * size);
    free(block);
    return status;
}

mfgmix_status test_vlmr(const observations *data, const polished_model *larger,
                        const polished_model *smaller, double extra, vlmr_test *out) {
    const parameters *models[] = {&larger->estimate, &smaller->estimate};
    size_t size = models[0]->n_free + models[1]->n_free, n_clusters = 0, rank = 0;
    mfgmix_status status = MFGMIX_OK;
    double *products = new_matrix(size, size, &status), *factor = new_matrix(size, size, &status);
    double *middle = new_matrix(size, size, &status), *weights = new_matrix(1, size, &status);
    status = agree(data->rows->ranks, status);
    if (!status)
        status = model_score_products(data, models, 2, true, products, &n_clusters);
    if (!status)
        status = place_sandwich(larger, 0, 1, size, products, middle);
    if (!status)
        status = place_sandwich(smaller, models[0]->n_free, -1, size, products, middle);
    if (!status)
        status = factor_semidefinite(size, 1e-12, products, factor, &rank);
    if (!status)
        status = transform_symmetric(rank, size, factor, middle, middle);
    if (!status)
        status = symmetric_eigenvalues(rank, middle, weights);
    *out = (vlmr_test){NAN, NAN};
    if (!status && n_clusters != 1) {
        double ratio = 2 * (larger->top.log_likelihood - smaller->top.log_likelihood);
        double correction = 1 + 1 / (extra * log(data->rows->total_weight));
        out->p = weighted_chi_square_tail(ratio, weights, rank);
        out->adjusted_p =
            correction > 1 ? weighted_chi_square_tail(ratio / correction, weights, rank) : NAN;
    }
    free(products);
    free(factor);
    free(middle);
    free(weights);
    return agree(data->rows->ranks, status);
}
