#include "mixture/regression.h"

#include <math.h>
#include <string.h>

#include "base/cholesky.h"
#include "base/exact.h"

typedef struct {
    const kernel *kernel;
    const patterns *data; /* borrowed */
    size_t n_terms, stride;
    double *terms;     /* [term][stride]: each pattern's (1, z) */
    double *reach;     /* per term: its largest size in any pattern with weight */
    double unit;       /* of the sums, for the weights in force */
    uint64_t weighing; /* for which the unit was chosen */

    double *slopes, *alpha, *log_alpha; /* of the model in the latest pass */
    double *lanes;                      /* the kernel's sums */
    int64_t *sums;                      /* [component][regression_sums()], over all ranks */
    double *scratch;                    /* for the kernel */
    double *work;                       /* a matrix and a step, or a value for each pattern */
    double *ratios;                     /* per component */
    regression_block block;             /* of the pass under way, from the rank's first pattern */
} regression;

/* The kernel would make a subnormal number of a product of 0, and those are slow. */
static double with_last_bit(double x) {
    x = fabs(x) < 1e-100 ? 1e-100 : x;
    uint64_t bits = 0;
    memcpy(&bits, &x, sizeof bits);
    bits |= 1;
    memcpy(&x, &bits, sizeof x);
    return x;
}

static mfgmix_status regression_create(const kernel *chosen, const patterns *data, size_t capacity,
                                       regression *r) {
    size_t n_slopes = data->rows->features->covariates.n_slopes, n_terms = n_slopes + 1;
    mfgmix_status status = MFGMIX_OK;
    *r = (regression){.kernel = chosen,
                      .data = data,
                      .n_terms = n_terms,
                      .stride = round_up(data->count, PANEL) + REGRESSION_SAMPLES,
                      .weighing = UINT64_MAX};
    size_t n_sums = product(capacity, regression_sums(n_terms));
    r->terms = allocate_vectors(product(n_terms, r->stride), sizeof(double), &status);
    r->reach = allocate(n_terms, sizeof(double), &status);
    r->slopes = allocate(product(n_terms, capacity), sizeof(double), &status);
    r->log_alpha = allocate_vectors(capacity, sizeof(double), &status);
    r->alpha = allocate(capacity, sizeof(double), &status);
    r->lanes = allocate_vectors(n_sums, PANEL * sizeof(double), &status);
    r->sums = allocate(n_sums, sizeof(int64_t), &status);
    r->scratch = allocate_vectors(RESPOND_SAMPLES + 2 * REGRESSION_SAMPLES,
                                  padded_components(capacity) * sizeof(double), &status);
    r->work = allocate(max_size(data->count, n_terms * (n_terms + 1)), sizeof(double), &status);
    r->ratios = allocate_vectors(capacity, sizeof(double), &status);
    for (size_t n = 0; !status && n < r->stride; n++) {
        const double *z =
            n < data->count ? data->rows->terms + data->facts[n].row * n_slopes : NULL;
        for (size_t term = 0; term < n_terms; term++)
            r->terms[term * r->stride + n] = with_last_bit(!term ? 1 : z ? z[term - 1] : 0);
    }
    for (size_t i = 0; !status && i < n_sums * PANEL; i++)
        r->lanes[i] = ROUNDER;
    return status;
}

static void release(class_prior *p) {
    regression *r = p->state;
    free(r->terms);
    free(r->reach);
    free(r->slopes);
    free(r->log_alpha);
    free(r->alpha);
    free(r->lanes);
    free(r->sums);
    free(r->scratch);
    free(r->work);
    free(r->ratios);
}

/* No sum, and so no term of one, exceeds that of weight times |t|^2. */
static void choose_unit(regression *r) {
    const patterns *data = r->data;
    memset(r->work, 0, data->count * sizeof *r->work);
    for (size_t term = 0; term < r->n_terms; term++) {
        const double *t = r->terms + term * r->stride;
        double reach = 0;
        for (size_t n = 0; n < data->count; n++) {
            r->work[n] += data->weight[n] * t[n] * t[n];
            reach = data->weight[n] > 0 && fabs(t[n]) > reach ? fabs(t[n]) : reach;
        }
        r->reach[term] = comm_max(data->rows->ranks, reach);
    }
    r->unit = fixed_point_scale(1 + exact_sum(data->rows->ranks, r->work, data->count)) * 0x1p-11;
    r->weighing = data->n_weighings;
}

static void open_pass(class_prior *p, const model *m, score_form form) {
    regression *r = p->state;
    if (r->weighing != r->data->n_weighings)
        choose_unit(r);
    memcpy(r->slopes, model_slopes(m), r->n_terms * m->components * sizeof(double));
    r->kernel->logarithms(model_alpha(m), m->components, LOG_ALPHA_QUANTUM, r->log_alpha);
    for (size_t k = 0; k < m->components; k++)
        r->alpha[k] = fmax(model_alpha(m)[k], PROBABILITY_FLOOR);
    r->block = (regression_block){form,     r->n_terms,   r->stride,  r->terms, r->slopes,
                                  r->alpha, r->log_alpha, r->scratch, r->lanes, r->unit};
}

static void respond(class_prior *p, range block, double *scores, fixed_sum *log_likelihood) {
    const regression *r = p->state;
    const regression_block own = regression_from(r->block, block.first);
    p->kernel->respond_regression(p->components, block.count, scores, p->scratch,
                                  p->data->weight + block.first, p->data->unit, log_likelihood,
                                  &own);
}

static void close_pass(class_prior *p) {
    regression *r = p->state;
    size_t count = p->components * regression_sums(r->n_terms);
    for (size_t i = 0; i < count; i++) {
        r->sums[i] = 0;
        for (double *lane = r->lanes + i * PANEL; lane < r->lanes + (i + 1) * PANEL; lane++) {
            r->sums[i] += (int64_t)(*lane - ROUNDER);
            *lane = ROUNDER;
        }
    }
    comm_sum_in_place(whole_shard(r->data->rows)->ranks, r->sums, count);
}

/* With responsibilities g and class weights p, moving component k's logit by d(t) raises the
   expected log-likelihood by at least the sum over rows of g d - p (exp(d) - 1), whatever the other
   components do. A constant d = log(ratio) is exact, with ratio = sum g / sum p. From there one
   Newton step is taken. If it moves no row's logit by more than `most`, the fraction
   2 / (2 + most) of it cannot overshoot. Returns its squared length in the metric of the Hessian.
 */
static double newton_step(regression *r, const int64_t *sums, double ratio, double *step) {
    size_t n = r->n_terms;
    double *hessian = r->work, length = 0, most = 0;
    const int64_t *product_sum = sums + n;
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j <= i; j++)
            hessian[i * n + j] = ratio * (double)*product_sum++;
        step[i] = (double)sums[i] - hessian[i * n];
        /* Where a class has vanished from a factor's level, the sums are only rounding. */
        hessian[i * n + i] += 0x1p6 * (1 + ratio);
    }
    (void)cholesky(n, 1e-13, hessian);
    solve_lower(n, hessian, step);
    for (size_t i = 0; i < n; i++)
        length += step[i] * step[i];
    solve_upper(n, hessian, step);
    for (size_t i = 0; i < n; i++)
        most += fabs(step[i]) * r->reach[i];
    for (size_t i = 0; i < n; i++)
        step[i] *= 2 / (2 + most);
    return length;
}

/* Adding one vector to every component's slopes changes nothing, so they are kept from drifting. */
static void centre_slopes(model *m, size_t n_terms) {
    for (double *row = model_slopes(m); n_terms--; row += m->components) {
        double mean = 0;
        for (size_t k = 0; k < m->components; k++)
            mean += model_alpha(m)[k] * row[k];
        for (size_t k = 0; k < m->components; k++)
            row[k] -= mean;
    }
}

/* The model has its new alpha. Moves the slopes so that the likelihood cannot fall. */
static double update(class_prior *p, model *m, double residual) {
    regression *r = p->state;
    size_t n = r->n_terms, components = m->components;
    double *slopes = model_slopes(m), *step = r->work + n * n, length = 0, total = 1;
    memcpy(slopes, r->slopes, n * components * sizeof *slopes);
    for (size_t k = 0; k < components; k++) {
        const int64_t *sums = r->sums + k * regression_sums(n);
        total += (double)sums[0];
        r->ratios[k] = fmin(((double)sums[0] + 1) / ((double)sums[n] + 1), 1 / PROBABILITY_FLOOR);
        length += newton_step(r, sums, r->ratios[k], step);
        for (size_t term = 0; term < n; term++)
            slopes[term * components + k] += step[term];
    }
    /* The offsets take the ratio, less what the new alpha already expresses of it. */
    r->kernel->logarithms(r->ratios, components, LOG_ALPHA_QUANTUM, r->ratios);
    for (size_t k = 0; k < components; k++)
        slopes[k] += r->ratios[k] + r->log_alpha[k];
    r->kernel->logarithms(model_alpha(m), components, LOG_ALPHA_QUANTUM, r->ratios);
    for (size_t k = 0; k < components; k++)
        slopes[k] -= r->ratios[k];
    centre_slopes(m, n);
    return sqrt(residual * residual + length / total);
}

mfgmix_status regression_attach(size_t capacity, class_prior *p) {
    static const prior_methods methods = {open_pass, respond, close_pass, update, release};
    mfgmix_status status = MFGMIX_OK;
    p->methods = &methods;
    p->state = allocate(1, sizeof(regression), &status);
    return status ? status : regression_create(p->kernel, p->data, capacity, p->state);
}
