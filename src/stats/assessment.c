#include "stats/assessment.h"

#include <math.h>

enum { MOST_CLASSES = 256 };

static void assess_rows(posterior *p, assessment *out, double *uncertainty) {
    for (size_t n = 0; n < p->rows->n_rows; n++) {
        const double *gamma = posterior_row(p, n, &out->sample_log_likelihood[n]);
        const size_t modal = modal_class(gamma, p->components);
        out->assignment[n] = p->rows->facts[n].is_empty ? NO_CLASS : (int32_t)modal;
        uncertainty[n] = posterior_entropy(p, n, modal);
        if (out->classes.components)
            classification_add(&out->classes, modal, p->rows->facts[n].weight, gamma);
    }
    if (out->classes.components)
        classification_finish(p->rows->ranks, &out->classes);
}

mfgmix_status assess(const kernel *chosen, const shard *rows, const model *m, assessment *out) {
    *out = (assessment){.components = m->components,
                        .n_slopes = m->features->covariates.n_slopes,
                        .n_shared = shared_parameters(&m->features->numeric)};
    posterior p;
    mfgmix_status status = posterior_create(chosen, rows, m, &p);
    out->assignment = allocate(rows->n_rows, sizeof *out->assignment, &status);
    out->sample_log_likelihood = allocate(rows->n_rows, sizeof(double), &status);
    double *uncertainty = allocate(rows->n_rows, sizeof *uncertainty, &status);
    if (!status && m->components <= MOST_CLASSES)
        status = classification_create(rows, m->components, &out->classes);
    status = agree(rows->ranks, status);
    if (!status) {
        assess_rows(&p, out, uncertainty);
        status = shard_weighted_sum(rows, out->sample_log_likelihood, &out->log_likelihood);
    }
    if (!status)
        status = shard_weighted_sum(rows, uncertainty, &out->uncertainty);
    free(uncertainty);
    posterior_free(&p);
    return status;
}

void assessment_free(assessment *a) {
    free(a->assignment);
    free(a->sample_log_likelihood);
    classification_free(&a->classes);
    *a = (assessment){0};
}

mfgmix_status count_observed_states(const shard *rows, double *free_per_component,
                                    double *table_cells) {
    const schema *features = rows->features;
    mfgmix_status status = MFGMIX_OK;
    int64_t *category_seen = allocate(features->n_categories, sizeof *category_seen, &status);
    status = agree(rows->ranks, status ? status : shard_mark_categories(rows, category_seen));
    if (!status)
        comm_sum_in_place(rows->ranks, category_seen, features->n_categories);
    *free_per_component =
        (double)(numeric_rows(&features->numeric) - shared_parameters(&features->numeric));
    *table_cells = 1;
    for (size_t d = 0; !status && d < n_distributions(features); d++) {
        if (is_margin(features, d))
            continue;
        double seen = 0;
        for (size_t category = distribution_start(features, d);
             category < distribution_start(features, d + 1); category++)
            seen += category_seen[category] > 0;
        *free_per_component += fmax(seen - 1, 0);
        *table_cells *= fmax(seen, 1);
    }
    if (!traits_of(features)->has_states || features->numeric.count)
        *table_cells = INFINITY;
    free(category_seen);
    return status;
}

void take_criteria(const assessment *a, double free_per_component, double total_weight,
                   double *statistics) {
    double k = (double)a->components,
           p = (k - 1) * (1 + (double)a->n_slopes) + k * free_per_component + (double)a->n_shared;
    double deviance = -2 * a->log_likelihood, bic = deviance + p * log(total_weight);
    statistics[STAT_LOG_LIKELIHOOD] = a->log_likelihood;
    statistics[STAT_N_PARAMETERS] = p;
    statistics[STAT_AIC] = deviance + 2 * p;
    statistics[STAT_BIC] = bic;
    statistics[STAT_CAIC] = bic + p;
    statistics[STAT_SABIC] = deviance + p * log((total_weight + 2) / 24);
    statistics[STAT_ICL] = bic + 2 * a->uncertainty;
    statistics[STAT_ENTROPY] = k > 1 ? 1 - a->uncertainty / (total_weight * log(k)) : 1;
}
