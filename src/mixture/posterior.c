#include "mixture/posterior.h"

#include <assert.h>
#include <math.h>
#include <string.h>

mfgmix_status posterior_create(const kernel *chosen, const shard *rows, const model *m,
                               posterior *p) {
    *p = (posterior){.kernel = chosen, .rows = rows, .components = m->components};
    mfgmix_status status = rows->sparse ? sparse_posterior_create(chosen, rows, m, &p->sparse)
                                        : dense_posterior_create(chosen, rows, m, &p->dense);
    const size_t block = rows->sparse ? p->sparse.scorer.block : p->dense.scorer.block;
    p->scores = rows->sparse ? p->sparse.scorer.scores : p->dense.scorer.scores;
    p->responsibilities =
        allocate_vectors(block, padded_components(m->components) * sizeof(double), &status);
    p->log_likelihood = allocate_vectors(block, sizeof(double), &status);
    p->latest = allocate(round_up(m->components, PANEL), sizeof(double), &status);
    return status;
}

void posterior_free(posterior *p) {
    dense_posterior_free(&p->dense);
    sparse_posterior_free(&p->sparse);
    free(p->responsibilities);
    free(p->log_likelihood);
    free(p->latest);
    *p = (posterior){0};
}

static void load_block(posterior *p, size_t n) {
    const bool sparse = p->rows->sparse != NULL;
    p->ready = sparse ? sparse_posterior_score(&p->sparse, n) : dense_posterior_score(&p->dense, n);
    const size_t count = round_up(p->ready.count, PANEL);
    memcpy(p->responsibilities, p->scores,
           count * padded_components(p->components) * sizeof(double));
    p->kernel->respond(p->components, count, p->responsibilities,
                       sparse ? p->sparse.scorer.scratch : p->dense.scorer.scratch,
                       p->log_likelihood);
}

/* Where row n starts in the panel whose first component is `panel`. */
static size_t place_of(const posterior *p, size_t n, size_t panel) {
    return panel * round_up(p->ready.count, PANEL) +
           (n - p->ready.first) * panel_width(p->components, panel);
}

const double *posterior_row(posterior *p, size_t n, double *log_likelihood) {
    if (n - p->ready.first >= p->ready.count)
        load_block(p, n);
    if (log_likelihood)
        *log_likelihood = p->log_likelihood[n - p->ready.first] +
                          p->rows->facts[n].n_unseen * log(PROBABILITY_FLOOR);
    if (p->components <= PANEL)
        return p->responsibilities + place_of(p, n, 0);
    /* A narrow panel is read into the next row, or the spare line after the last. */
    for (size_t panel = 0; panel < p->components; panel += PANEL)
        memcpy(p->latest + panel, p->responsibilities + place_of(p, n, panel),
               PANEL * sizeof(double));
    return p->latest;
}

/* log gamma[k] = log gamma[modal] - (score[modal] - score[k]), so one logarithm serves the row. */
double posterior_entropy(const posterior *p, size_t n, size_t modal) {
    assert(n - p->ready.first < p->ready.count);
    const double *gamma = p->responsibilities, *score = p->scores;
    const size_t best = place_of(p, n, modal / PANEL * PANEL) + modal % PANEL;
    double mean_gap = 0;
    for (size_t panel = 0; panel < p->components; panel += PANEL) {
        const size_t first = place_of(p, n, panel);
        for (size_t at = first; at < first + min_size(PANEL, p->components - panel); at++)
            mean_gap += gamma[at] * (score[best] - score[at]);
    }
    return mean_gap - log(gamma[best]);
}
