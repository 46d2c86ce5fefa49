#include "mixture/chain_prior.h"

#include <string.h>

#include "mixture/chain.h"
#include "mixture/chain_regression.h"

typedef struct {
    bundles data;
    chain chain;
    chain_regression regression; /* with covariates only */
    chain_block block;           /* what all bundles share in the pass under way */
    double *transitions;
    int64_t *counts; /* [origin][component]: the flows of all ranks */
    double *scratch; /* the model's coefficients, or one origin's shares */
} chain_prior;

static size_t count_lanes(const chain_prior *c) {
    return c->data.setting_at ? 1 : PANEL;
}

static size_t table_size(const chain_prior *c, size_t components) {
    return product(c->data.n_settings, components * chain_stride(components));
}

static void release(class_prior *p) {
    chain_prior *c = p->state;
    bundles_free(&c->data);
    chain_free(&c->chain);
    chain_regression_free(&c->regression);
    free(c->transitions);
    free(c->block.flows);
    free(c->block.scratch);
    free(c->counts);
    free(c->scratch);
}

static void open_pass(class_prior *p, const model *m, score_form form) {
    (void)form;
    chain_prior *c = p->state;
    const size_t n = m->components, stride = c->block.stride = chain_stride(n);
    chain_load(&c->chain, m, c->scratch);
    for (size_t s = 0; s < c->data.n_settings; s++)
        chain_transitions(&c->chain, c->data.settings[s].stage, p->data->rows,
                          c->data.settings[s].source, stride, c->transitions + s * n * stride);
    memset(c->block.flows, 0, table_size(c, n) * count_lanes(c) * sizeof(int64_t));
}

static void smooth(class_prior *p, row_tables rows, fixed_sum *log_likelihood) {
    const chain_prior *c = p->state;
    const bundles *data = &c->data;
    chain_block block = c->block;
    block.unit = data->rows.unit;
    block.density = rows.density;
    block.log_scale = rows.log_scale;
    block.contributions = rows.contributions;
    for (const bundle *own = data->each; own < data->each + data->count; own++) {
        block.length = own->length;
        block.width = own->width;
        block.weight = data->weight + own->first_lane;
        block.row = data->row + own->first_place;
        block.setting = data->setting_at ? data->setting_at + own->first_place : NULL;
        p->kernel->smooth_chains(&block, p->components, log_likelihood);
    }
}

static void close_pass(class_prior *p) {
    chain_prior *c = p->state;
    const size_t n = p->components, lanes = count_lanes(c),
                 size = count_origins(c->chain.features, n) * n;
    memset(c->counts, 0, size * sizeof *c->counts);
    for (size_t s = 0; s < c->data.n_settings; s++) {
        const range origins = origins_of_stage(c->data.settings[s].stage, n);
        for (size_t j = 0; j < origins.count; j++) {
            const int64_t *flow = c->block.flows + (s * n + j) * c->block.stride * lanes;
            for (size_t k = 0; k < n; k++)
                for (size_t lane = 0; lane < lanes; lane++)
                    c->counts[(origins.first + j) * n + k] += *flow++;
        }
    }
    comm_sum_in_place(p->data->rows->ranks, c->counts, size);
    if (c->regression.data)
        chain_regression_sum(&c->regression, n, &c->block);
}

/* An origin that nobody is in keeps what it has. */
static double update(class_prior *p, model *m, double residual) {
    const chain_prior *c = p->state;
    const size_t n = m->components;
    double change = residual * residual, length = 0, total = 1, *shares = c->scratch;
    for (size_t origin = 0; origin < count_origins(m->features, n); origin++) {
        const int64_t *counts = c->counts + origin * n;
        double *own = model_shares(m) + origin * n;
        int64_t leaving = 0;
        for (size_t k = 0; k < n; k++)
            leaving += counts[k];
        if (leaving == 0)
            continue;
        total += (double)leaving;
        for (size_t k = 0; k < n; k++) {
            shares[k] = (double)counts[k] / (double)leaving;
            change += (shares[k] - own[k]) * (shares[k] - own[k]);
        }
        if (c->regression.data)
            length += chain_regression_step(&c->regression, origin, shares, m);
        memcpy(own, shares, n * sizeof *own);
    }
    return sqrt(change + length / total);
}

mfgmix_status chain_attach(size_t capacity, class_prior *p) {
    static const prior_methods methods = {.open = open_pass,
                                          .smooth = smooth,
                                          .close = close_pass,
                                          .update = update,
                                          .free = release};
    const shard *rows = p->data->rows;
    const schema *features = rows->features;
    mfgmix_status status = MFGMIX_OK;
    p->methods = &methods;
    chain_prior *c = p->state = allocate(1, sizeof *c, &status);
    if ((status = agree(rows->ranks, status)))
        return status;
    p->bundles = &c->data;
    status = bundles_create(p->data, &c->data);
    if (!status && features->covariates.n_slopes)
        status = chain_regression_create(&c->data, capacity, &c->regression);
    if (!status)
        status = chain_create(features, capacity, &c->chain);
    const size_t size = count_origins(features, capacity) * capacity;
    c->block.by_wave = features->waves.by_wave;
    c->block.transitions = c->transitions =
        allocate_vectors(table_size(c, capacity), sizeof(double), &status);
    c->block.flows =
        allocate_vectors(table_size(c, capacity), count_lanes(c) * sizeof(int64_t), &status);
    c->block.scratch = allocate_vectors((2 * c->data.longest + 4) * CHAIN_SAMPLES,
                                        round_up(capacity, PANEL) * sizeof(double), &status);
    c->counts = allocate(size, sizeof *c->counts, &status);
    c->scratch = allocate(size, count_terms(features) * sizeof(double), &status);
    return status;
}
