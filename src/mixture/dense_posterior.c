#include "mixture/dense_posterior.h"

mfgmix_status dense_posterior_create(const kernel *chosen, const shard *rows, const model *m,
                                     dense_posterior *p) {
    *p = (dense_posterior){.rows = rows};
    mfgmix_status status =
        scorer_create(chosen, &rows->packed->packing, m->components, rows->n_rows, &p->scorer);
    const code_layout *layout = &rows->packed->packing.layout;
    size_t block = p->scorer.block;
    p->words =
        allocate(block_words(layout, block, block * layout->n_columns), sizeof *p->words, &status);
    p->log_likelihood = allocate_vectors(p->scorer.block, sizeof(double), &status);
    p->responsibility = allocate(m->components, sizeof(double), &status);
    if (!status)
        scorer_load(&p->scorer, m);
    return status;
}

void dense_posterior_free(dense_posterior *p) {
    scorer_free(&p->scorer);
    free(p->words);
    free(p->log_likelihood);
    free(p->responsibility);
    *p = (dense_posterior){0};
}

static void score_rows_from(dense_posterior *p, size_t first) {
    scorer *s = &p->scorer;
    p->ready = (range){first, min_size(s->block, p->rows->n_rows - first)};
    const uint8_t *rows[LONGEST_BLOCK];
    for (size_t n = 0; n < p->ready.count; n++)
        rows[n] = packed_row(p->rows->packed, first + n);
    block_encode(s->layout, rows, p->ready.count, p->words);
    code_block block = {p->words, round_up(p->ready.count, PANEL)};
    scorer_score(s, block);
    s->kernel->respond(s->components, block.count, s->scores, s->scratch, p->log_likelihood);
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
