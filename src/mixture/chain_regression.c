#include "mixture/chain_regression.h"

#include <string.h>

#include "base/cholesky.h"
#include "game/elementary.h"

enum { DIGITS = 4, DIGIT_BITS = 32 };

static const schema *features_of(const chain_regression *r) {
    return r->data->people->rows->features;
}

static size_t count_sums(const schema *features, size_t components) {
    return product(count_origins(features, components) * components,
                   regression_sums(count_terms(features)));
}

mfgmix_status chain_regression_create(const bundles *data, size_t capacity, chain_regression *r) {
    *r = (chain_regression){.data = data};
    const shard *rows = data->people->rows;
    const size_t n = count_terms(rows->features);
    mfgmix_status status = MFGMIX_OK;
    r->reach = allocate(n, sizeof *r->reach, &status);
    r->sums = allocate(count_sums(rows->features, capacity), sizeof *r->sums, &status);
    r->digits = allocate(count_sums(rows->features, capacity), DIGITS * sizeof *r->digits, &status);
    r->work = allocate(n * (n + 1 + capacity), sizeof *r->work, &status);
    if ((status = agree(rows->ranks, status)))
        return status;
    for (size_t s = 0; s < data->n_settings; s++) {
        row_terms terms;
        list_terms(&rows->features->covariates, rows->terms, data->settings[s].source, &terms);
        for (size_t i = 0; i < terms.count; i++)
            r->reach[terms.term[i]] = fmax(r->reach[terms.term[i]], fabs(terms.value[i]));
    }
    MPI_Allreduce(MPI_IN_PLACE, r->reach, (int)n, MPI_DOUBLE, MPI_MAX, rows->ranks.comm);
    double largest = 1;
    for (size_t term = 0; term < n; term++)
        largest = fmax(largest, r->reach[term]);
    r->scale = fixed_point_scale(largest * largest);
    return MFGMIX_OK;
}

void chain_regression_free(chain_regression *r) {
    free(r->reach);
    free(r->sums);
    free(r->digits);
    free(r->work);
    *r = (chain_regression){0};
}

static void add_origin(const chain_regression *r, size_t components, const row_terms *z,
                       const double *probabilities, const int64_t *flows, wide_sum *sums) {
    const size_t n = count_terms(features_of(r));
    int64_t leaving = 0;
    for (size_t k = 0; k < components; k++)
        leaving += flows[k];
    for (size_t k = 0; leaving && k < components; k++, sums += regression_sums(n))
        for (size_t i = 0; i < z->count; i++) {
            const double scaled = z->value[i] * r->scale;
            wide_sum *row = sums + n + z->term[i] * (z->term[i] + 1) / 2;
            sums[z->term[i]] += (wide_sum)flows[k] * (int64_t)scaled;
            for (size_t j = 0; j <= i; j++)
                row[z->term[j]] +=
                    (wide_sum)leaving * (int64_t)(probabilities[k] * scaled * z->value[j]);
        }
}

/* Collective. */
static void add_over_ranks(communicator ranks, size_t count, wide_sum *sums, int64_t *digits) {
    __extension__ typedef unsigned __int128 bits;
    for (size_t i = 0; i < DIGITS * count; i++)
        digits[i] = (uint32_t)((bits)sums[i / DIGITS] >> i % DIGITS * DIGIT_BITS);
    comm_sum_in_place(ranks, digits, DIGITS * count);
    for (size_t i = 0; i < count; i++) {
        bits sum = 0;
        for (size_t digit = 0; digit < DIGITS; digit++)
            sum += (bits)digits[i * DIGITS + digit] << digit * DIGIT_BITS;
        sums[i] = (wide_sum)sum;
    }
}

void chain_regression_sum(chain_regression *r, size_t components, const chain_block *tables) {
    const shard *rows = r->data->people->rows;
    const size_t count = count_sums(rows->features, components),
                 of_origin = components * regression_sums(count_terms(rows->features));
    memset(r->sums, 0, count * sizeof *r->sums);
    for (size_t s = 0; s < r->data->n_settings; s++) {
        const range origins = origins_of_stage(r->data->settings[s].stage, components);
        row_terms terms;
        list_terms(&rows->features->covariates, rows->terms, r->data->settings[s].source, &terms);
        for (size_t j = 0; j < origins.count; j++) {
            const size_t at = (s * components + j) * tables->stride;
            add_origin(r, components, &terms, tables->transitions + at, tables->flows + at,
                       r->sums + (origins.first + j) * of_origin);
        }
    }
    add_over_ranks(rows->ranks, count, r->sums, r->digits);
}

/* The most by which a step moves the logit of any row, which has one term of each column. */
static double longest_move(const chain_regression *r, const double *step) {
    const design *terms = &features_of(r)->covariates;
    double most = fabs(step[0]);
    for (size_t c = 0; c < terms->n_columns; c++) {
        double own = 0;
        for (size_t term = terms->first_slope[c] + 1; term <= terms->first_slope[c + 1]; term++)
            own = fmax(own, fabs(step[term]) * r->reach[term]);
        most += own;
    }
    return most;
}

/* Leaves one class's step in r->work, behind the Hessian. */
static double newton_step(const chain_regression *r, const wide_sum *sums) {
    const size_t n = count_terms(features_of(r));
    const wide_sum *products = sums + n;
    const double ratio =
        fmin(((double)sums[0] / r->scale + 1) / ((double)products[0] / r->scale + 1),
             1 / PROBABILITY_FLOOR);
    double *hessian = r->work, *step = hessian + n * n, length = 0;
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j <= i; j++)
            hessian[i * n + j] = ratio * (double)*products++ / r->scale;
        step[i] = (double)sums[i] / r->scale - hessian[i * n];
        hessian[i * n + i] += least_curvature(ratio);
    }
    (void)cholesky(n, 1e-13, hessian);
    solve_lower(n, hessian, step);
    for (size_t i = 0; i < n; i++)
        length += step[i] * step[i];
    solve_upper(n, hessian, step);
    const double fraction = 2 / (2 + longest_move(r, step));
    for (size_t i = 0; i < n; i++)
        step[i] *= fraction;
    step[0] += portable_log(ratio);
    return length;
}

double chain_regression_step(const chain_regression *r, size_t origin, const double *shares,
                             model *m) {
    const size_t n = count_terms(m->features), components = m->components;
    const double *before = model_shares(m) + origin * components, *step = r->work + n * n;
    double *steps = r->work + n * (n + 1), *slopes = model_slopes(m) + origin * n * components,
           length = 0;
    for (size_t k = 0; k < components; k++) {
        length += newton_step(r, r->sums + (origin * components + k) * regression_sums(n));
        for (size_t term = 0; term < n; term++)
            steps[term * components + k] = step[term];
        /* The offset takes only what the new share does not express. */
        steps[k] +=
            portable_log(fmax(before[k], PROBABILITY_FLOOR) / fmax(shares[k], PROBABILITY_FLOOR));
    }
    coefficients_to_standard(&m->features->covariates, components, steps);
    add_multiple(n * components, 1, steps, slopes);
    centre_slopes(n, components, shares, slopes);
    return length;
}
