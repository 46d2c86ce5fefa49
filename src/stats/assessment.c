#include "stats/assessment.h"

#include <math.h>

#include "base/exact.h"
#include "data/joins.h"

enum { MOST_CLASSES = 256 };

/* `terms` comes with the rows' weights. Its two halves end with their shares of the log-likelihood
   and of the uncertainty. */
static void assess_rows(posterior *p, assessment *out, double *terms) {
    const shard *rows = p->rows;
    for (size_t n = 0; n < rows->n_rows; n++) {
        const double *gamma = posterior_row(p, n, &out->sample_log_likelihood[n]),
                     weight = terms[n];
        const size_t modal = modal_class(gamma, p->components);
        const bool has_class =
            p->smoothed.path ? p->smoothed.path[n] >= 0 : !rows->facts[n].is_empty;
        out->assignment[n] = has_class ? (int32_t)modal : NO_CLASS;
        terms[n] = weight * out->sample_log_likelihood[n];
        terms[rows->n_rows + n] = weight * posterior_entropy(p, n, modal);
        if (out->classes.components)
            classification_add(&out->classes, modal, weight, gamma);
    }
    if (out->classes.components)
        classification_finish(rows->ranks, &out->classes);
}

mfgmix_status assess(const kernel *chosen, const shard *rows, const model *m, assessment *out) {
    *out = (assessment){.components = m->components,
                        .row_weight = rows->row_weight,
                        .n_logits =
                            count_origins(m->features, m->components) * count_terms(m->features),
                        .n_shared = shared_parameters(&m->features->numeric)};
    posterior p;
    mfgmix_status status = posterior_create(chosen, rows, m, &p);
    out->assignment = allocate(rows->n_rows, sizeof *out->assignment, &status);
    out->sample_log_likelihood = allocate(rows->n_rows, sizeof(double), &status);
    double *terms = allocate(rows->n_rows, 2 * sizeof *terms, &status);
    if (!status && m->components <= MOST_CLASSES)
        status = classification_create(rows, m->components, &out->classes);
    status = agree(rows->ranks, status);
    if (!status) {
        shard_row_weights(rows, terms);
        assess_rows(&p, out, terms);
        out->log_likelihood = exact_sum(rows->ranks, terms, rows->n_rows);
        out->uncertainty = exact_sum(rows->ranks, terms + rows->n_rows, rows->n_rows);
        out->path = p.smoothed.path;
        p.smoothed.path = NULL;
    }
    free(terms);
    posterior_free(&p);
    return status;
}

void assessment_free(assessment *a) {
    free(a->assignment);
    free(a->path);
    free(a->sample_log_likelihood);
    classification_free(&a->classes);
    *a = (assessment){0};
}

mfgmix_status count_observed_states(const shard *rows, double *free_per_component,
                                    double *table_cells) {
    const schema *features = rows->features;
    mfgmix_status status = MFGMIX_OK;
    int64_t *category_seen = allocate(features->n_categories, sizeof *category_seen, &status);
    status = mark_fitted_states(rows, status, category_seen);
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
           p = (k - 1) * (double)a->n_logits + k * free_per_component + (double)a->n_shared;
    double deviance = -2 * a->log_likelihood, bic = deviance + p * log(total_weight);
    statistics[STAT_LOG_LIKELIHOOD] = a->log_likelihood;
    statistics[STAT_N_PARAMETERS] = p;
    statistics[STAT_AIC] = deviance + 2 * p;
    statistics[STAT_BIC] = bic;
    statistics[STAT_CAIC] = bic + p;
    statistics[STAT_SABIC] = deviance + p * log((total_weight + 2) / 24);
    statistics[STAT_ICL] = bic + 2 * a->uncertainty;
    statistics[STAT_ENTROPY] = k > 1 ? 1 - a->uncertainty / (a->row_weight * log(k)) : 1;
}
