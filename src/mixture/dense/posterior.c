#include "mixture/dense/posterior.h"

#include <string.h>

#include "kernel/screen.h"
#include "mixture/dense/regression.h"

static mfgmix_status load_prior(dense_posterior *p, const model *m) {
    mfgmix_status status = MFGMIX_OK;
    p->n_terms = m->features->covariates.n_slopes + 1;
    p->terms = allocate_vectors(product(p->n_terms, p->scorer.block), sizeof(double), &status);
    p->slopes = allocate(product(p->n_terms, m->components), sizeof(double), &status);
    p->log_alpha = allocate_vectors(m->components, sizeof(double), &status);
    p->scratch = allocate_vectors(RESPOND_SAMPLES,
                                  padded_components(m->components) * sizeof(double), &status);
    if (status)
        return status;
    memcpy(p->slopes, model_slopes(m), p->n_terms * m->components * sizeof(double));
    p->scorer.kernel->logarithms(model_alpha(m), m->components, LOG_ALPHA_QUANTUM, p->log_alpha);
    return MFGMIX_OK;
}

static void add_prior(dense_posterior *p, size_t count) {
    scorer *s = &p->scorer;
    for (size_t n = 0; n < p->ready.count; n++) {
        const double *z = p->rows->terms + (p->ready.first + n) * (p->n_terms - 1);
        for (size_t term = 0; term < p->n_terms; term++)
            p->terms[term * s->block + n] = term ? z[term - 1] : 1;
    }
    regression_block prior = {.n_terms = p->n_terms,
                              .stride = s->block,
                              .terms = p->terms,
                              .slopes = p->slopes,
                              .log_alpha = p->log_alpha,
                              .scratch = p->scratch};
    s->kernel->add_prior(s->components, count, s->scores, s->scratch, &prior);
}

mfgmix_status dense_posterior_create(const kernel *chosen, const shard *rows, const model *m,
                                     dense_posterior *p) {
    *p = (dense_posterior){.rows = rows};
    mfgmix_status status = scorer_create(chosen, &rows->packed->packing.layout, m->components,
                                         min_size(rows->n_rows, MOST_SINGLE_ROWS - 1), &p->scorer);
    p->log_likelihood = allocate_vectors(p->scorer.block, sizeof(double), &status);
    p->responsibility = allocate(m->components, sizeof(double), &status);
    if (!status && m->features->covariates.n_slopes && rows->terms)
        status = load_prior(p, m);
    if (!status)
        scorer_tabulate(&p->scorer, m);
    return status;
}

void dense_posterior_free(dense_posterior *p) {
    scorer_free(&p->scorer);
    free(p->terms);
    free(p->slopes);
    free(p->log_alpha);
    free(p->scratch);
    free(p->log_likelihood);
    free(p->responsibility);
    *p = (dense_posterior){0};
}

/* Each row is scored once, which would not repay encoding a block. */
static void score_rows_from(dense_posterior *p, size_t first) {
    scorer *s = &p->scorer;
    p->ready = (range){first, min_size(s->block, p->rows->n_rows - first)};
    const size_t count = round_up(p->ready.count, PANEL);
    const uint8_t *rows[MOST_SINGLE_ROWS];
    for (size_t n = 0; n < count; n++)
        rows[n] = packed_row(p->rows->packed, first + (n < p->ready.count ? n : 0));
    s->kernel->screen->score_rows(s->layout, s->components, s->table, s->base, rows, count,
                                  s->scores);
    if (p->n_terms)
        add_prior(p, count);
    s->kernel->respond(s->components, count, s->scores, s->scratch, p->log_likelihood);
}

const double *dense_posterior_row(dense_posterior *p, size_t n, double *log_likelihood) {
    if (n < p->ready.first || n >= p->ready.first + p->ready.count)
        score_rows_from(p, n);
    size_t at = n - p->ready.first, count = round_up(p->ready.count, PANEL);
    size_t components = p->scorer.components;
    for (size_t k = 0; k < components; k++) {
        size_t panel = k / PANEL * PANEL;
        p->responsibility[k] =
            p->scorer.scores[panel * count + at * panel_width(components, panel) + k - panel];
    }
    if (log_likelihood)
        *log_likelihood = p->log_likelihood[at];
    return p->responsibility;
}
