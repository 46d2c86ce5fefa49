#include "inference/wald.h"

#include <math.h>

#include "base/cholesky.h"
#include "inference/distributions.h"
#include "inference/matrix.h"

mfgmix_status test_contrasts(size_t count, const double *contrasts, const estimates *of,
                             wald_test *out) {
    mfgmix_status status = MFGMIX_OK;
    double *factor = new_matrix(count, count, &status), *value = new_matrix(1, count, &status);
    if (!status)
        status = transform_symmetric(count, of->count, contrasts, of->covariance, factor);
    if (!status) {
        multiply(count, of->count, 1, contrasts, of->value, value);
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
    out->df2 = of->design_df - out->df + 1;
    if (isnan(out->df2)) {
        out->p = chi_square_tail(out->statistic, out->df);
    } else {
        out->df2 = out->df2 > 0 ? out->df2 : NAN;
        out->statistic *= out->df2 / (of->design_df * out->df);
        out->p = f_tail(out->statistic, out->df, out->df2);
    }
    free(factor);
    free(value);
    return status;
}

void check_test(const wald_test *test) {
    if (isnan(test->statistic))
        notice(
            NOTICE_WITHHELD,
            "there is no Wald test of '%s': the covariance of its %.0f contrasts is singular, as "
            "it is with too few clusters or too many probabilities at 0",
            test->name, test->df);
}
