#include "mixture/sparse/posterior.h"

/* Blocks start at multiples of their length, so that the largest is known beforehand. */
static range block_of(const sparse_posterior *p, size_t n) {
    size_t first = n - n % p->scorer.block;
    return (range){first, min_size(p->scorer.block, p->n_rows - first)};
}

mfgmix_status sparse_posterior_create(const kernel *chosen, const shard *rows, const model *m,
                                      sparse_posterior *p) {
    *p = (sparse_posterior){.n_rows = rows->n_rows};
    mfgmix_status status = sparse_scorer_create(chosen, rows, m->components, false, &p->scorer);
    const size_t *start = rows->sparse->start, block = p->scorer.block;
    size_t most_entries = 0;
    for (size_t n = 0; n < rows->n_rows; n += block)
        most_entries = max_size(most_entries, start[n + block_of(p, n).count] - start[n]);
    if (!status)
        status = encoded_rows_create(&p->scorer, block, most_entries, &p->encoded);
    p->listed = allocate(block, sizeof *p->listed, &status);
    p->log_likelihood = allocate_vectors(block, sizeof(double), &status);
    p->responsibility = allocate(m->components, sizeof(double), &status);
    if (!status)
        sparse_scorer_load(&p->scorer, m);
    return status;
}

void sparse_posterior_free(sparse_posterior *p) {
    sparse_scorer_free(&p->scorer);
    encoded_rows_free(&p->encoded);
    free(p->listed);
    free(p->log_likelihood);
    free(p->responsibility);
    *p = (sparse_posterior){0};
}

static void score_block(sparse_posterior *p, range block) {
    sparse_scorer *s = &p->scorer;
    p->ready = block;
    for (size_t n = 0; n < block.count; n++)
        p->listed[n] = block.first + n;
    encode_rows(s, p->listed, block.count, &p->encoded);
    sparse_scorer_score(s, &p->encoded);
    s->kernel->respond(s->components, p->encoded.entries.count, s->scores, s->scratch,
                       p->log_likelihood);
}

const double *sparse_posterior_row(sparse_posterior *p, size_t n, double *log_likelihood) {
    if (n < p->ready.first || n >= p->ready.first + p->ready.count)
        score_block(p, block_of(p, n));
    size_t at = n - p->ready.first, count = p->encoded.entries.count;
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
