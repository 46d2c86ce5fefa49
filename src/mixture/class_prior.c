#include "mixture/class_prior.h"

#include "mixture/chain_prior.h"
#include "mixture/regression.h"

mfgmix_status class_prior_create(const kernel *chosen, const patterns *data, size_t capacity,
                                 class_prior *p) {
    const schema *features = data->rows->features;
    *p = (class_prior){.kernel = chosen,
                       .data = data,
                       .is_constant = !features->covariates.n_slopes && !has_waves(features)};
    mfgmix_status status = MFGMIX_OK;
    p->scratch =
        allocate_vectors(RESPOND_SAMPLES, padded_components(capacity) * sizeof(double), &status);
    status = agree(whole_shard(data->rows)->ranks, status);
    if (status || p->is_constant)
        return status;
    return has_waves(features) ? chain_attach(capacity, p) : regression_attach(capacity, p);
}

void class_prior_free(class_prior *p) {
    if (p->state)
        p->methods->free(p);
    free(p->state);
    free(p->scratch);
    *p = (class_prior){0};
}

void class_prior_open(class_prior *p, const model *m, score_form form) {
    p->components = m->components;
    if (p->methods)
        p->methods->open(p, m, form);
}

void class_prior_close(class_prior *p) {
    if (p->methods)
        p->methods->close(p);
}

void class_prior_respond(class_prior *p, range block, bool by_entropy, double *scores,
                         fixed_sum *sum) {
    const patterns *data = p->data;
    const double *weight = data->weight + block.first;
    block.count = round_up(block.count, PANEL);
    if (p->methods)
        p->methods->respond(p, block, scores, sum);
    else if (by_entropy)
        p->kernel->respond_entropy(p->components, block.count, scores, p->scratch, weight,
                                   data->unit, data->negligible, sum);
    else
        p->kernel->respond_fixed(p->components, block.count, scores, p->scratch, weight, data->unit,
                                 sum);
}

double class_prior_update(class_prior *p, const int64_t *totals, model *m, double residual) {
    int64_t all = 0;
    for (size_t k = 0; k < m->components; k++)
        all += totals[k];
    for (size_t k = 0; all > 0 && k < m->components; k++)
        model_alpha(m)[k] = (double)totals[k] / (double)all;
    return p->methods ? p->methods->update(p, m, residual) : residual;
}
