#include "fit/bootstrap/summary.h"

#include <math.h>
#include <string.h>

#include "inference/distributions.h"
#include "inference/errors.h"
#include "inference/identification.h"
#include "inference/relation.h"
#include "mixture/prior.h"
#include "stats/flows.h"
#include "stats/goodness.h"

/* A replicate's coefficient has run off to infinity if it has moved by so many robust standard
   deviations, and the log odds of some row by so much. */
static const double FAR_DEVIATIONS = 6, FAR_LOG_ODDS = 5;

/* If more than this share of the replicates collapse, the others are no fair sample. */
static const double MOST_COLLAPSED = 0.05;

/* Collective. */
static mfgmix_status check_maximum(const bootstrap *b, bootstrap_summary *out) {
    const model *m = b->fitted;
    size_t rank = 0, n_parameters = 0;
    observations data;
    polished_model polished = {0};
    mfgmix_status status = observations_create(b->rows, &data);
    if (!status && has_table(m->features))
        status = agree(b->rows->ranks, jacobian_rank(m, &rank, &n_parameters));
    out->is_unidentified = rank < n_parameters;
    if (!status && !out->is_unidentified && quick_to_sum(&data, m->components)) {
        status = polish_model(&data, m, &polished);
        out->is_unidentified = !status && is_singular(&polished.estimate, &polished.top);
        if (!status && m->features->covariates.n_slopes)
            status =
                agree(b->rows->ranks, find_unbounded(&m->features->covariates, &polished.estimate,
                                                     &polished.top, &out->limits));
    }
    if (!status && out->is_unidentified)
        notice(NOTICE_WITHHELD, "there are no standard errors or intervals, because the model is "
                                "not identified by these rows; use fewer classes or more features");
    polished_model_free(&polished);
    observations_free(&data);
    return status;
}

mfgmix_status bootstrap_summary_create(const bootstrap *b, double confidence,
                                       bootstrap_summary *out) {
    *out = (bootstrap_summary){.confidence = confidence};
    const model *m = b->fitted;
    const game_rules *rules = &b->settings.rules;
    mfgmix_status status = MFGMIX_OK;
    out->limits.is_thin = allocate(count_terms(m->features), sizeof(bool), &status);
    status = agree(b->rows->ranks, status);
    if (!status && is_plain_em(rules, rules->costs.epsilon) &&
        traits_of(m->features)->has_derivatives &&
        within_limit(m->features, m->components, USUAL_PARAMETERS))
        status = check_maximum(b, out);
    if (!status)
        status = check_separation(b->settings.kernel, b->rows, m, &out->limits);
    if (!status && b->rows->sampling.n_clusters && m->features->covariates.n_slopes)
        status = find_thin_terms(b->rows, &m->features->covariates, out->limits.is_thin);
    return status ? status : withhold_unlinked(b->rows, m->components, &out->limits, NULL);
}

static void withhold(spread *s, size_t i) {
    s->error[i] = s->lower[i] = s->upper[i] = NAN;
}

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

/* A resample can empty a cell that the data do not. One such replicate ruins a standard deviation,
   but a percentile only if it lies among them. `moves` has each replicate's distance from the fit.
 */
static void withhold_divergent(const bootstrap *b, size_t i, double fitted, double *moves,
                               spread *out) {
    const design *terms = &b->fitted->features->covariates;
    size_t n = b->n_replicates, width = logit_width(b->fitted), term = i / width;
    qsort(moves, n, sizeof *moves, compare_reals);
    /* A quarter of a normal distribution lies within 0.3186 standard deviations of its mean. */
    double far = fmax(FAR_DEVIATIONS * percentile(moves, n, 0.25) / 0.3186,
                      FAR_LOG_ODDS / (term ? terms->most[term - 1] - terms->least[term - 1] : 1));
    if (!(moves[n - 1] > far))
        return;
    out->error[i] = NAN;
    out->lower[i] = fitted - out->lower[i] > far ? NAN : out->lower[i];
    out->upper[i] = out->upper[i] - fitted > far ? NAN : out->upper[i];
    text name = {0};
    name_coefficient(terms, b->fitted->components, width, i, &name);
    notice(NOTICE_WITHHELD,
           "%s has no standard error%s, because it runs to infinity in some "
           "replicates; merge rare levels",
           text_string(&name), isnan(out->lower[i] + out->upper[i]) ? " or interval" : "");
    text_free(&name);
}

static mfgmix_status measure_coefficients(const bootstrap *b, double confidence,
                                          bootstrap_summary *out) {
    size_t n = b->n_replicates, components = b->fitted->components;
    size_t size = count_terms(b->fitted->features) * logit_width(b->fitted);
    const coefficient_errors *limits = &out->limits;
    mfgmix_status status = MFGMIX_OK;
    double *coefficients = allocate(product(n, size), sizeof(double), &status);
    double *fitted = allocate(size, sizeof *fitted, &status),
           *moves = allocate(n, sizeof *moves, &status);
    out->coefficient_p = allocate(size, sizeof(double), &status);
    for (size_t r = 0; !status && r < n; r++) {
        model m = replicate_model(b, r);
        model_coefficients(&m, coefficients + r * size);
    }
    if (!status) {
        model_coefficients(b->fitted, fitted);
        status = measure_spread(coefficients, n, size, confidence, &out->coefficients);
    }
    for (size_t i = 0; !status && i < size; i++) {
        for (size_t r = 0; r < n; r++)
            moves[r] = fabs(coefficients[r * size + i] - fitted[i]);
        if (i % components &&
            (out->is_unidentified || limits->is_thin[i / logit_width(b->fitted)] ||
             (limits->any_unbounded && limits->is_unbounded[i])))
            withhold(&out->coefficients, i);
        else
            withhold_divergent(b, i, fitted[i], moves, &out->coefficients);
        double ratio = fitted[i] / out->coefficients.error[i];
        out->coefficient_p[i] = f_tail(ratio * ratio, 1, design_df(&b->rows->sampling));
    }
    free(coefficients);
    free(fitted);
    free(moves);
    return status;
}

/* Collective. With covariates, each replicate's are means over the people as they were sampled. */
static mfgmix_status measure_flows(const bootstrap *b, double confidence, bootstrap_summary *out) {
    const size_t n = b->n_replicates,
                 size = count_flows(b->fitted->features, b->fitted->components);
    mfgmix_status status = MFGMIX_OK;
    double *flows = allocate(product(n, size), sizeof *flows, &status);
    out->fitted_flows = allocate(size, sizeof *flows, &status);
    if (!(status = agree(b->rows->ranks, status)))
        status = flows_of_model(b->fitted, b->rows, out->fitted_flows);
    for (size_t r = 0; !status && r < n; r++) {
        const model m = replicate_model(b, r);
        status = flows_of_model(&m, b->rows, flows + r * size);
    }
    if (!status)
        status = measure_spread(flows, n, size, confidence, &out->flows);
    for (size_t i = 0; !status && out->is_unidentified && i < size; i++)
        withhold(&out->flows, i);
    free(flows);
    return status;
}

/* Tells of the replicates that collapsed, and whether the rest will do. */
static bool are_enough(size_t kept, size_t n, const char *what) {
    const bool enough = (double)(n - kept) <= MOST_COLLAPSED * (double)n && kept >= min_size(n, 2);
    if (kept < n)
        notice(enough ? NOTICE_NOTE : NOTICE_WITHHELD,
               "a variance collapsed onto a repeated value in %zu of %zu replicates, %s %s%s",
               n - kept, n, enough ? "which are left out of the" : "so there is no", what,
               enough ? "" : "; fit with --variances equal or an --epsilon above 0");
    return enough;
}

static double find_p_value(const bootstrap *b) {
    size_t kept = 0, as_large = 0;
    for (size_t r = 0; r < b->n_replicates; r++) {
        kept += isnan(b->statistics[r]) ? 0 : 1;
        as_large += b->statistics[r] >= b->statistic;
    }
    return are_enough(kept, b->n_replicates, "p-value")
               ? (double)(as_large + 1) / (double)(kept + 1)
               : NAN;
}

static mfgmix_status measure_estimates(const bootstrap *b, bootstrap_summary *out) {
    const size_t n = b->n_replicates;
    /* Percentiles are as far apart as a normal interval. Where the variance rests on few degrees of
       freedom, they are moved out to match Student's t. */
    double df = design_df(&b->rows->sampling), confidence = out->confidence;
    if (!isnan(df))
        confidence = 1 - 2 * normal_tail(t_quantile((1 - confidence) / 2, df));
    mfgmix_status status =
        measure_spread(b->estimates, n, model_size(b->fitted), confidence, &out->parameters);
    for (size_t i = 0; !status && out->is_unidentified && i < model_size(b->fitted); i++)
        withhold(&out->parameters, i);
    if (!status && b->fitted->features->covariates.n_slopes)
        status = measure_coefficients(b, confidence, out);
    status = agree(b->rows->ranks, status);
    return !status && has_waves(b->fitted->features) ? measure_flows(b, confidence, out) : status;
}

mfgmix_status bootstrap_summarise(const bootstrap *b, bootstrap_summary *out) {
    const size_t size = model_size(b->fitted);
    out->p_value = b->smaller ? find_p_value(b) : NAN;
    size_t kept = 0;
    for (size_t r = 0; r < b->n_replicates; r++)
        kept += isnan(b->estimates[r * size]) ? 0 : 1;
    if (kept == b->n_replicates)
        return measure_estimates(b, out);
    out->is_unidentified |= !are_enough(kept, b->n_replicates, "spread of the estimates");
    mfgmix_status status = MFGMIX_OK;
    bootstrap rest = *b;
    rest.n_replicates = max_size(kept, 1);
    rest.estimates = allocate(rest.n_replicates, size * sizeof(double), &status);
    for (size_t r = 0, at = 0; !status && r < b->n_replicates; r++)
        if (!isnan(b->estimates[r * size]))
            memcpy(rest.estimates + size * at++, b->estimates + r * size, size * sizeof(double));
    if (!(status = agree(b->rows->ranks, status)))
        status = measure_estimates(&rest, out);
    free(rest.estimates);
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
    spread_free(&summary->flows);
    free(summary->fitted_flows);
    coefficient_errors_free(&summary->limits);
    free(summary->coefficient_p);
    *summary = (bootstrap_summary){0};
}
