#include "fit/bootstrap/summary.h"

#include <math.h>

#include "inference/distributions.h"
#include "mixture/prior.h"

static int compare_reals(const void *a, const void *b) {
    double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

static double percentile(const double *sorted, size_t count, double share) {
    double position = share * (double)(count - 1);
    size_t below = (size_t)position, above = min_size(below + 1, count - 1);
    return sorted[below] + (position - (double)below) * (sorted[above] - sorted[below]);
}

/* `replicates` is [n][size]. */
static mfgmix_status measure_spread(const double *replicates, size_t n, size_t size,
                                    double confidence, spread *out) {
    mfgmix_status status = MFGMIX_OK;
    out->error = allocate(size, sizeof(double), &status);
    out->lower = allocate(size, sizeof(double), &status);
    out->upper = allocate(size, sizeof(double), &status);
    double *values = allocate(n, sizeof *values, &status);
    for (size_t i = 0; !status && i < size; i++) {
        double mean = 0, square = 0;
        for (size_t r = 0; r < n; r++)
            mean += values[r] = replicates[r * size + i];
        mean /= (double)n;
        for (size_t r = 0; r < n; r++)
            square += (values[r] - mean) * (values[r] - mean);
        qsort(values, n, sizeof *values, compare_reals);
        out->error[i] = sqrt(square / (double)(n - 1));
        out->lower[i] = percentile(values, n, (1 - confidence) / 2);
        out->upper[i] = percentile(values, n, (1 + confidence) / 2);
    }
    free(values);
    return status;
}

static mfgmix_status measure_coefficients(const bootstrap *b, double confidence, spread *out) {
    size_t size = count_terms(b->fitted->features) * b->fitted->components;
    mfgmix_status status = MFGMIX_OK;
    double *coefficients = allocate(product(b->n_replicates, size), sizeof(double), &status);
    for (size_t r = 0; !status && r < b->n_replicates; r++) {
        model m = replicate_model(b, r);
        model_coefficients(&m, coefficients + r * size);
    }
    if (!status)
        status = measure_spread(coefficients, b->n_replicates, size, confidence, out);
    free(coefficients);
    return status;
}

mfgmix_status bootstrap_summarise(const bootstrap *b, double confidence, bootstrap_summary *out) {
    size_t n = b->n_replicates, as_large = 0;
    for (size_t r = 0; r < n; r++)
        as_large += b->statistics[r] >= b->statistic;
    *out =
        (bootstrap_summary){.p_value = b->smaller ? (double)(as_large + 1) / (double)(n + 1) : NAN};
    /* Percentiles are as far apart as a normal interval. Where the variance rests on few degrees of
       freedom, they are moved out to match Student's t. */
    double df = design_df(&b->rows->sampling);
    if (!isnan(df))
        confidence = 1 - 2 * normal_tail(t_quantile((1 - confidence) / 2, df));
    mfgmix_status status =
        measure_spread(b->estimates, n, model_size(b->fitted), confidence, &out->parameters);
    if (!status && b->fitted->features->covariates.n_slopes)
        status = measure_coefficients(b, confidence, &out->coefficients);
    return status;
}

static void spread_free(spread *s) {
    free(s->error);
    free(s->lower);
    free(s->upper);
}

void bootstrap_summary_free(bootstrap_summary *summary) {
    spread_free(&summary->parameters);
    spread_free(&summary->coefficients);
    *summary = (bootstrap_summary){0};
}
