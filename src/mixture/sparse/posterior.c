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
    if (!status)
        sparse_scorer_load(&p->scorer, m);
    return status;
}

void sparse_posterior_free(sparse_posterior *p) {
    sparse_scorer_free(&p->scorer);
    encoded_rows_free(&p->encoded);
    free(p->listed);
    *p = (sparse_posterior){0};
}

range sparse_posterior_score(sparse_posterior *p, size_t n) {
    const range block = block_of(p, n);
    for (size_t i = 0; i < block.count; i++)
        p->listed[i] = block.first + i;
    encode_rows(&p->scorer, p->listed, block.count, &p->encoded);
    sparse_scorer_score(&p->scorer, &p->encoded);
    return block;
}
