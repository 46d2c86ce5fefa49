/* The route of the E-step for a prior that ties rows together. It has the steps of the plain route,
   but takes each for all rows before the next: the scores, the prior's smoothing, and the sums. */
#include <string.h>

#include "mixture/estep/plain.h"
#include "mixture/regression.h"

typedef struct {
    estep of_rows; /* the plain route on the bundles' rows */
    plain_pass plain;
    row_tables tables;
    double *log_alpha;
} sequences;

/* Beside LEAST_TRANSITION such a density cannot matter, and its products would be subnormal. */
static const double LEAST_DENSITY = 1e-70;

static mfgmix_status create(estep *e) {
    const bundles *data = e->prior->bundles;
    mfgmix_status status = MFGMIX_OK;
    if (!data)
        return status;
    sequences *s = e->state = allocate(1, sizeof *s, &status);
    if ((status = agree(e->data->rows->ranks, status)))
        return status;
    s->of_rows = *e;
    s->of_rows.data = &data->rows;
    s->of_rows.state = &s->plain;
    status = plain_prepare(&s->of_rows);
    e->numbers = s->of_rows.numbers;
    const size_t count = round_up(data->rows.count + 1, PANEL),
                 row_bytes = chain_stride(e->capacity) * sizeof(double);
    s->tables.density = allocate_vectors(count, row_bytes, &status);
    s->tables.contributions = allocate_vectors(count, row_bytes, &status);
    s->tables.log_scale = allocate_vectors(count, sizeof(double), &status);
    s->log_alpha = allocate_vectors(e->capacity, sizeof(double), &status);
    return status;
}

static void release(estep *e) {
    sequences *s = e->state;
    if (s->of_rows.state)
        plain_free(&s->of_rows);
    free(s->tables.density);
    free(s->tables.contributions);
    free(s->tables.log_scale);
    free(s->log_alpha);
}

/* Where a block's row n has component k, in panels. */
static size_t place_of(range block, size_t components, size_t n, size_t k) {
    const size_t panel = k - k % PANEL;
    return panel * round_up(block.count, PANEL) + n * panel_width(components, panel) + k % PANEL;
}

/* The scores include log alpha, which is not the chain's. */
static void take_densities(sequences *s, size_t components, size_t number) {
    storage *rows = &s->plain.rows;
    const range block = storage_block(rows, number);
    const size_t stride = chain_stride(components);
    double *scores = s->plain.scores, *density = s->tables.density + block.first * stride;
    rows->methods->score(rows, number, scores);
    for (size_t n = 0; n < block.count; n++)
        for (size_t k = 0; k < components; k++)
            scores[place_of(block, components, n, k)] -= s->log_alpha[k];
    if (s->of_rows.numbers)
        numeric_pass_score(s->of_rows.numbers, block, scores);
    rows->kernel->respond(components, round_up(block.count, PANEL), scores,
                          s->of_rows.prior->scratch, s->tables.log_scale + block.first);
    for (size_t n = 0; n < block.count; n++)
        for (size_t k = 0; k < components; k++) {
            const double value = scores[place_of(block, components, n, k)];
            density[n * stride + k] = value < LEAST_DENSITY ? 0 : value;
        }
}

static void add_contributions(sequences *s, size_t components, size_t number) {
    storage *rows = &s->plain.rows;
    const range block = storage_block(rows, number);
    const size_t stride = chain_stride(components);
    int64_t *panels =
        memset(s->plain.scores, 0,
               round_up(block.count, PANEL) * padded_components(components) * sizeof *panels);
    for (size_t n = 0; n < block.count; n++)
        for (size_t k = 0; k < components; k++)
            panels[place_of(block, components, n, k)] =
                s->tables.contributions[(block.first + n) * stride + k];
    if (s->of_rows.numbers) {
        numeric_pass_gather(s->of_rows.numbers, block);
        numeric_pass_add(s->of_rows.numbers, panels);
    }
    rows->methods->add(rows, number, panels);
}

static local_sums sum(estep *e, const model *m, fixed_sum *log_likelihood) {
    sequences *s = e->state;
    const size_t n = m->components, stride = chain_stride(n), missed = s->of_rows.data->count;
    bundles_follow_weights(e->prior->bundles);
    plain_begin(&s->of_rows, m);
    e->kernel->logarithms(model_alpha(m), n, LOG_ALPHA_QUANTUM, s->log_alpha);
    for (size_t number = 0; storage_block(&s->plain.rows, number).count; number++)
        take_densities(s, n, number);
    for (size_t k = 0; k < n; k++)
        s->tables.density[missed * stride + k] = 1;
    s->tables.log_scale[missed] = 0;
    memset(s->tables.contributions, 0, (missed + 1) * stride * sizeof(int64_t));
    e->prior->methods->smooth(e->prior, s->tables, log_likelihood);
    timing_charge(e->clock, PHASE_SCORE);
    for (size_t number = 0; storage_block(&s->plain.rows, number).count; number++)
        add_contributions(s, n, number);
    return plain_end(&s->of_rows);
}

static const int64_t *finish(estep *e, const model *m, double *log_likelihood) {
    return plain_finish(&((sequences *)e->state)->of_rows, m, log_likelihood);
}

const estep_route SEQUENCES_ROUTE = {"sequences", create, release, sum, finish};
