#include "mixture/dense/posterior.h"

#include <string.h>

#include "data/covariates.h"
#include "kernel/screen.h"
#include "mixture/dense/regression.h"

/* The kernel adds its first row of slopes to every row. That is left at 0, and the offsets become
   the slopes of a term that is 1, so that a row without covariates can go without them too. It then
   has alpha, which holds the marginal shares. */
static mfgmix_status load_prior(dense_posterior *p, const model *m) {
    mfgmix_status status = MFGMIX_OK;
    p->n_terms = m->features->covariates.n_slopes + 2;
    p->terms = allocate_vectors(product(p->n_terms, p->scorer.block), sizeof(double), &status);
    p->slopes = allocate(product(p->n_terms, m->components), sizeof(double), &status);
    p->log_alpha = allocate_vectors(m->components, sizeof(double), &status);
    p->scratch = allocate_vectors(RESPOND_SAMPLES,
                                  padded_components(m->components) * sizeof(double), &status);
    if (status)
        return status;
    memcpy(p->slopes + m->components, model_slopes(m),
           (p->n_terms - 1) * m->components * sizeof(double));
    p->scorer.kernel->logarithms(model_alpha(m), m->components, LOG_ALPHA_QUANTUM, p->log_alpha);
    return MFGMIX_OK;
}

static void add_prior(dense_posterior *p, range block) {
    scorer *s = &p->scorer;
    for (size_t n = 0; n < block.count; n++) {
        const double *z = p->rows->terms + (block.first + n) * (p->n_terms - 2);
        const bool known = has_covariates(p->rows, block.first + n);
        for (size_t term = 1; term < p->n_terms; term++)
            p->terms[term * s->block + n] = !known ? 0 : term > 1 ? z[term - 2] : 1;
    }
    regression_block prior = {.n_terms = p->n_terms,
                              .stride = s->block,
                              .terms = p->terms,
                              .slopes = p->slopes,
                              .log_alpha = p->log_alpha,
                              .scratch = p->scratch};
    s->kernel->add_prior(s->components, round_up(block.count, PANEL), s->scores, s->scratch,
                         &prior);
}

mfgmix_status dense_posterior_create(const kernel *chosen, const shard *rows, const model *m,
                                     dense_posterior *p) {
    *p = (dense_posterior){.rows = rows};
    mfgmix_status status = scorer_create(chosen, &rows->packed->packing.layout, m->components,
                                         min_size(rows->n_rows, MOST_SINGLE_ROWS - 1), &p->scorer);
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
    *p = (dense_posterior){0};
}

/* Each row is scored once, which would not repay encoding a block. */
range dense_posterior_score(dense_posterior *p, size_t n) {
    scorer *s = &p->scorer;
    const range block = {n, min_size(s->block, p->rows->n_rows - n)};
    const size_t count = round_up(block.count, PANEL);
    const uint8_t *rows[MOST_SINGLE_ROWS] = {NULL};
    for (size_t i = 0; i < count; i++)
        rows[i] = packed_row(p->rows->packed, n + (i < block.count ? i : 0));
    s->kernel->screen->score_rows(s->layout, s->components, s->table, s->base, rows, count,
                                  s->scores);
    if (p->n_terms)
        add_prior(p, block);
    return block;
}
