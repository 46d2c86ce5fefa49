#include "stats/flows.h"

#include <string.h>

#include "base/cholesky.h"
#include "base/exact.h"

/* A dual is a value followed by its derivatives, `width` numbers in all. */
typedef struct {
    const chain *chain;
    const shard *rows;
    size_t width;
    visit *visits;
    double *matrix;
    double *before, *now; /* a dual for each class's share */
    exact_total *sums;    /* a dual for each flow */
} follower;

/* One transition's probability and those of its derivatives that are not 0. */
typedef struct {
    size_t count, *place;
    double *value;
} sparse_dual;

static void differentiate(const follower *f, size_t origin, const row_terms *z, const double *p,
                          size_t k, sparse_dual *out) {
    const size_t n = f->chain->components, n_origins = count_origins(f->chain->features, n);
    out->count = 1;
    out->place[0] = 0;
    out->value[0] = p[k];
    if (f->width > 1 && !z) {
        out->place[out->count] = 1 + origin * n + k;
        out->value[out->count++] = 1;
    }
    for (size_t i = 0; f->width > 1 && z && i < z->count; i++)
        for (size_t l = 0; l < n; l++) {
            out->place[out->count] =
                1 + (z->term[i] * n_origins + origin) * n + column_of_class(origin, l, n);
            out->value[out->count++] = z->value[i] * p[k] * ((k == l) - p[l]);
        }
}

static void take_step(follower *f, size_t wave, double weight, sparse_dual step) {
    const schema *features = f->chain->features;
    const size_t n = f->chain->components, width = f->width, source = f->visits[wave].source;
    const range origins = origins_of_stage(stage_of(&features->waves, wave), n);
    const double of_step =
        features->waves.by_wave ? weight : weight / (double)(features->waves.count - 1);
    row_terms terms;
    if (source != NO_ROW)
        list_terms(&features->covariates, f->rows->terms, source, &terms);
    chain_transitions(f->chain, stage_of(&features->waves, wave), f->rows, source, n, f->matrix);
    memset(f->now, 0, n * width * sizeof *f->now);
    for (size_t j = 0; j < origins.count; j++)
        for (size_t k = 0; k < n; k++) {
            const size_t flow = (features->waves.count + origins.first + j - 1) * n + k;
            differentiate(f, origins.first + j, source == NO_ROW ? NULL : &terms, f->matrix + j * n,
                          k, &step);
            add_multiple(width, step.value[0], f->before + j * width, f->now + k * width);
            for (size_t i = 1; i < step.count; i++)
                f->now[k * width + step.place[i]] += f->before[j * width] * step.value[i];
            for (size_t i = 0; wave && i < step.count; i++)
                exact_add(&f->sums[flow * width + step.place[i]], of_step * step.value[i]);
        }
    for (size_t i = 0; i < n * width; i++)
        exact_add(&f->sums[wave * n * width + i], weight * f->now[i]);
    memcpy(f->before, f->now, n * width * sizeof *f->now);
}

/* Without covariates all people are alike, and each rank follows one for itself. */
static void follow_people(follower *f, sparse_dual step, double *duals) {
    const shard *rows = f->rows;
    const size_t n_waves = f->chain->features->waves.count;
    const bool are_alike = !f->chain->coefficients;
    const double unit =
        are_alike ? 1 : ldexp(1, ilogb(rows->total_weight / (double)rows->total_rows));
    for (size_t first = 0; first < (are_alike ? 1 : rows->n_rows); first++) {
        const double weight = are_alike ? 1 : rows->facts[first].weight / unit;
        if (weight == 0)
            continue;
        for (size_t wave = 0; are_alike && wave < n_waves; wave++)
            f->visits[wave] = (visit){NO_ROW, NO_ROW};
        if (!are_alike)
            list_visits(rows, first, n_waves, f->visits);
        memset(f->before, 0, f->width * sizeof *f->before);
        f->before[0] = 1;
        for (size_t wave = 0; wave < n_waves; wave++)
            take_step(f, wave, weight, step);
    }
    exact_collect(are_alike ? this_rank_alone() : rows->ranks, f->sums,
                  count_flows(f->chain->features, f->chain->components) * f->width,
                  are_alike ? 1 : unit / rows->total_weight, duals);
}

mfgmix_status find_flows(const chain *c, const shard *rows, double *flows, double *jacobian) {
    const schema *features = c->features;
    const size_t n = c->components, count = count_flows(features, n),
                 most = 2 + count_terms(features) * n,
                 width =
                     1 + (jacobian ? count_terms(features) * count_origins(features, n) * n : 0);
    mfgmix_status status = MFGMIX_OK;
    follower f = {.chain = c, .rows = rows, .width = width};
    f.visits = allocate(features->waves.count, sizeof *f.visits, &status);
    f.matrix = allocate(n * (n + 2 * width), sizeof(double), &status);
    f.sums = allocate(product(count, width), sizeof *f.sums, &status);
    double *duals = allocate(product(count, width), sizeof *duals, &status);
    const sparse_dual step = {0, allocate(most, sizeof(size_t), &status),
                              allocate(most, sizeof(double), &status)};
    if (!(status = agree(rows->ranks, status))) {
        f.before = f.matrix + n * n;
        f.now = f.before + n * width;
        follow_people(&f, step, duals);
    }
    for (size_t i = 0; !status && i < count; i++) {
        flows[i] = duals[i * width];
        if (jacobian)
            memcpy(jacobian + i * (width - 1), duals + i * width + 1, (width - 1) * sizeof *duals);
    }
    free(f.visits);
    free(f.matrix);
    free(f.sums);
    free(duals);
    free(step.place);
    free(step.value);
    return status;
}

mfgmix_status flows_of_model(const model *m, const shard *rows, double *flows) {
    chain c;
    mfgmix_status status = agree(rows->ranks, chain_of_model(m, &c));
    /* Results have a transition of 0 as that, and not at its floor. */
    if (!status)
        memcpy(c.shares, model_shares(m), logit_width(m) * sizeof(double));
    if (!status)
        status = find_flows(&c, rows, flows, NULL);
    chain_free(&c);
    return status;
}
