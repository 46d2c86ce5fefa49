#include "inference/wald.h"

#include <math.h>

#include "base/cholesky.h"
#include "inference/distributions.h"
#include "inference/matrix.h"

mfgmix_status test_contrasts(size_t count, size_t n, const double *contrasts,
                             const double *estimate, const double *covariance, wald_test *out) {
    mfgmix_status status = MFGMIX_OK;
    double *factor = new_matrix(count, count, &status), *value = new_matrix(1, count, &status);
    if (!status)
        status = transform_symmetric(count, n, contrasts, covariance, factor);
    if (!status) {
        multiply(count, n, 1, contrasts, estimate, value);
        (void)cholesky(count, 1e-9, factor);
    }
    out->statistic = out->df = 0;
    for (size_t i = 0; !status && i < count; i++) {
        double size = fabs(value[i]), pivot = factor[i * count + i];
        for (size_t j = 0; j < i; j++)
            value[i] -= factor[i * count + j] * value[j];
        bool idle = pivot == 0 && fabs(value[i]) <= 1e-9 * size + 1e-15;
        value[i] = pivot > 0 ? value[i] / pivot : 0;
        out->statistic += pivot > 0 || idle ? value[i] * value[i] : NAN;
        out->df += !idle;
    }
    out->p = chi_square_tail(out->statistic, out->df);
    free(factor);
    free(value);
    return status;
}

void check_test(const wald_test *test) {
    if (isnan(test->statistic))
        notice(
            NOTICE_WARNING,
            "there is no Wald test of '%s': the covariance of its %.0f contrasts is singular, as "
            "it is with too few clusters or too many probabilities at 0",
            test->name, test->df);
}
