#include "stats/assessment.h"

#include <math.h>

static void assess_rows(posterior *p, size_t components, assessment *out, double *uncertainty) {
    for (size_t n = 0; n < p->rows->n_rows; n++) {
        const double *gamma = posterior_row(p, n, &out->sample_log_likelihood[n]);
        size_t best = 0;
        for (size_t k = 0; k < components; k++) {
            best = gamma[k] > gamma[best] ? k : best;
            if (gamma[k] > 1e-20)
                uncertainty[n] -= gamma[k] * log(gamma[k]);
        }
        out->assignment[n] = (int32_t)best;
    }
}

mfgmix_status assess(const kernel *chosen, const shard *rows, const model *m, assessment *out) {
    *out = (assessment){0};
    posterior p;
    mfgmix_status status = posterior_create(chosen, rows, m, &p);
    out->assignment = allocate(rows->n_rows, sizeof *out->assignment, &status);
    out->sample_log_likelihood = allocate(rows->n_rows, sizeof(double), &status);
    double *uncertainty = allocate(rows->n_rows, sizeof *uncertainty, &status);
    status = agree(rows->ranks, status);
    if (!status) {
        assess_rows(&p, m->components, out, uncertainty);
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
    *a = (assessment){0};
}

static void mark_observed_cells(const shard *rows, bool *code_seen, int64_t *cell_seen) {
    const code_layout *layout = &rows->plan.layout;
    for (size_t n = 0; n < rows->n_rows; n++) {
        const uint8_t *codes = shard_codes(rows, n);
        for (size_t column = 0; rows->facts[n].weight > 0 && column < layout->n_columns; column++)
            code_seen[layout->first_code[column] + codes[column]] = true;
    }
    for (size_t i = 0; i < rows->plan.n_digits; i++) {
        const code_digit digit = layout->digits[i];
        const uint32_t *codes = layout->first_code + rows->plan.origins[i].column;
        for (uint32_t code = 0; code < codes[1] - codes[0]; code++) {
            uint32_t value = code / digit.place % digit.radix;
            if (code_seen[codes[0] + code] && value < digit.n_states)
                cell_seen[digit.first_cell + value] = 1;
        }
    }
}

mfgmix_status count_observed_states(const shard *rows, double *free_per_component,
                                    double *table_cells) {
    const schema *features = rows->features;
    const code_layout *layout = &rows->plan.layout;
    mfgmix_status status = MFGMIX_OK;
    bool *code_seen = allocate(layout->first_code[layout->n_columns], sizeof(bool), &status);
    int64_t *cell_seen = allocate(features->n_cells, sizeof *cell_seen, &status);
    status = agree(rows->ranks, status);
    if (!status) {
        mark_observed_cells(rows, code_seen, cell_seen);
        team_sum_in_place(rows->ranks, cell_seen, features->n_cells);
    }
    *free_per_component = 0;
    *table_cells = 1;
    for (size_t d = 0; !status && d < features->n_features; d++) {
        double seen = 0;
        for (size_t cell = features->first_cell[d]; cell < features->first_cell[d + 1]; cell++)
            seen += cell_seen[cell] > 0;
        *free_per_component += fmax(seen - 1, 0);
        *table_cells *= fmax(seen, 1);
    }
    free(code_seen);
    free(cell_seen);
    return status;
}

criteria criteria_of(const assessment *a, size_t components, double free_per_component,
                     double total_weight) {
    double k = (double)components, p = k - 1 + k * free_per_component;
    double deviance = -2 * a->log_likelihood, bic = deviance + p * log(total_weight);
    return (criteria){.n_parameters = p,
                      .aic = deviance + 2 * p,
                      .bic = bic,
                      .caic = bic + p,
                      .sabic = deviance + p * log((total_weight + 2) / 24),
                      .icl = bic + 2 * a->uncertainty,
                      .entropy = components > 1 ? 1 - a->uncertainty / (total_weight * log(k)) : 1};
}
