#include "mixture/regression.h"

#include <math.h>
#include <string.h>

#include "base/cholesky.h"
#include "base/exact.h"
#include "mixture/prior.h"

/* The kernel takes the sparse terms in an order of its own, which we call places. First come the
   intercept and the numbers, then one place for the reference levels, whose slopes stay 0, and then
   the factors' levels. The widest factor is last, since its block of the Hessian is diagonal and
   need not be stored or factorised. */
typedef struct {
    const kernel *kernel;
    const patterns *data; /* borrowed */
    const design *terms;  /* borrowed */
    size_t n_numbers;     /* with the intercept; also the place of the references */
    size_t n_coupled;     /* the places before the widest factor */
    size_t n_places, n_factors, stride;
    size_t place[MAX_SLOPES + 1]; /* per term */
    double *numbers;              /* [place][stride]: each pattern's */
    uint16_t *levels;             /* [factor][stride]: each pattern's place */
    double *reach;                /* per number: its largest size in any pattern with weight */
    double unit;                  /* of the sums, for the weights in force */
    uint64_t weighing;            /* for which the unit was chosen */

    double *slopes, *alpha, *log_alpha; /* of the model in the latest pass */
    double *sparse, *placed;            /* slopes or steps, by sparse term and by place */
    double *lanes;                      /* the kernel's sums */
    int64_t *sums;   /* over all ranks: [component][regression_sums()], and then the levels' */
    double *scratch; /* for the kernel */
    double *work;    /* a matrix, a row and a step, or a value for each pattern */
    double *ratios;  /* per component */
    regression_block block; /* of the pass under way, from the rank's first pattern */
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

/* It is 0 past the last pattern. */
static double stored_value(const regression *r, size_t n, size_t column) {
    const patterns *data = r->data;
    return n < data->count ? data->rows->terms[data->facts[n].row * r->terms->n_columns + column]
                           : 0;
}

static void place_factor(regression *r, size_t column, uint16_t *levels) {
    size_t first = r->n_coupled = r->n_places;
    for (size_t j = r->terms->first_slope[column]; j < r->terms->first_slope[column + 1]; j++)
        r->place[j + 1] = r->n_places++;
    for (size_t n = 0; n < r->stride; n++) {
        size_t level = (size_t)stored_value(r, n, column);
        levels[n] = (uint16_t)(level ? first + level - 1 : r->n_numbers);
    }
}

static void place_terms(regression *r) {
    const design *terms = r->terms;
    size_t widest = 0, number = 1, factor = 0;
    for (size_t c = 0; c < terms->n_columns; c++)
        widest = slopes_of(terms, c) > slopes_of(terms, widest) ? c : widest;
    for (size_t n = 0; n < r->stride; n++)
        r->numbers[n] = with_last_bit(1);
    r->n_coupled = r->n_places = r->n_numbers + 1;
    for (size_t c = 0; c < terms->n_columns; c++) {
        if (slopes_of(terms, c) == 1) {
            for (size_t n = 0; n < r->stride; n++)
                r->numbers[number * r->stride + n] = with_last_bit(stored_value(r, n, c));
            r->place[terms->first_slope[c] + 1] = number++;
        } else if (c != widest) {
            place_factor(r, c, r->levels + factor++ * r->stride);
        }
    }
    if (r->n_factors)
        place_factor(r, widest, r->levels + factor * r->stride);
}

static size_t count_level_sums(const regression *r, size_t components) {
    return (r->n_places - r->n_numbers) * (1 + r->n_coupled) * padded_components(components);
}

static mfgmix_status regression_create(const kernel *chosen, const patterns *data, size_t capacity,
                                       regression *r) {
    const design *terms = &data->rows->features->covariates;
    mfgmix_status status = MFGMIX_OK;
    *r = (regression){.kernel = chosen,
                      .data = data,
                      .terms = terms,
                      .stride = round_up(data->count, PANEL) + REGRESSION_SAMPLES,
                      .weighing = UINT64_MAX};
    for (size_t c = 0; c < terms->n_columns; c++)
        r->n_factors += slopes_of(terms, c) > 1;
    r->n_numbers = 1 + terms->n_columns - r->n_factors;
    r->numbers = allocate_vectors(product(r->n_numbers, r->stride), sizeof(double), &status);
    r->levels = allocate(product(r->n_factors + 1, r->stride), sizeof *r->levels, &status);
    if (!status)
        place_terms(r);
    size_t n_sums = product(capacity, regression_sums(r->n_numbers));
    size_t n_work = r->n_coupled * (r->n_coupled + 1) + r->n_places;
    r->reach = allocate(r->n_numbers, sizeof(double), &status);
    r->slopes = allocate(product(r->n_places, capacity), sizeof(double), &status);
    r->sparse = allocate(product(r->n_places, capacity), sizeof(double), &status);
    r->placed = allocate_vectors(product(r->n_places, capacity), sizeof(double), &status);
    r->log_alpha = allocate_vectors(capacity, sizeof(double), &status);
    r->alpha = allocate(capacity, sizeof(double), &status);
    r->lanes = allocate_vectors(n_sums, PANEL * sizeof(double), &status);
    r->sums = allocate_vectors(n_sums + count_level_sums(r, capacity), sizeof(int64_t), &status);
    r->scratch = allocate_vectors(RESPOND_SAMPLES + 2 * REGRESSION_SAMPLES,
                                  padded_components(capacity) * sizeof(double), &status);
    r->work = allocate(max_size(data->count, n_work), sizeof(double), &status);
    r->ratios = allocate_vectors(capacity, sizeof(double), &status);
    for (size_t i = 0; !status && i < n_sums * PANEL; i++)
        r->lanes[i] = ROUNDER;
    return status;
}

static void release(class_prior *p) {
    regression *r = p->state;
    free(r->numbers);
    free(r->levels);
    free(r->sparse);
    free(r->placed);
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
    for (size_t term = 0; term < r->n_numbers; term++) {
        const double *t = r->numbers + term * r->stride;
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
    size_t components = m->components, n_terms = count_terms(m->features);
    size_t row_bytes = components * sizeof(double);
    memcpy(r->slopes, model_slopes(m), n_terms * row_bytes);
    memcpy(r->sparse, model_slopes(m), n_terms * row_bytes);
    coefficients_to_sparse(r->terms, components, r->sparse);
    memset(r->placed + r->n_numbers * components, 0, row_bytes);
    for (size_t term = 0; term < n_terms; term++)
        memcpy(r->placed + r->place[term] * components, r->sparse + term * components, row_bytes);
    r->kernel->logarithms(model_alpha(m), components, LOG_ALPHA_QUANTUM, r->log_alpha);
    for (size_t k = 0; k < components; k++)
        r->alpha[k] = fmax(model_alpha(m)[k], PROBABILITY_FLOOR);
    r->block =
        (regression_block){.form = form,
                           .n_terms = r->n_numbers,
                           .stride = r->stride,
                           .terms = r->numbers,
                           .slopes = r->placed,
                           .alpha = r->alpha,
                           .log_alpha = r->log_alpha,
                           .scratch = r->scratch,
                           .sums = r->lanes,
                           .unit = r->unit,
                           .n_factors = r->n_factors,
                           .n_levels = r->n_places - r->n_numbers,
                           .level_width = 1 + r->n_coupled,
                           .levels = r->levels,
                           .level_sums = r->sums + components * regression_sums(r->n_numbers)};
    memset(r->block.level_sums, 0, count_level_sums(r, components) * sizeof(int64_t));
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
    size_t count = p->components * regression_sums(r->n_numbers);
    for (size_t i = 0; i < count; i++) {
        r->sums[i] = 0;
        for (double *lane = r->lanes + i * PANEL; lane < r->lanes + (i + 1) * PANEL; lane++) {
            r->sums[i] += (int64_t)(*lane - ROUNDER);
            *lane = ROUNDER;
        }
    }
    comm_sum_in_place(whole_shard(r->data->rows)->ranks, r->sums,
                      count + count_level_sums(r, p->components));
}

/* Writes the row of component k's Hessian for the level at a place, over the coupled places before
   it, and returns its gradient. The diagonal entry equals the first. */
static double level_row(const regression *r, size_t components, size_t k, size_t place,
                        double *row) {
    const regression_block *b = &r->block;
    size_t panel = k - k % PANEL, width = panel_width(components, panel);
    const int64_t *sums = b->level_sums + k % PANEL +
                          (panel * b->n_levels + (place - r->n_numbers) * width) * b->level_width;
    for (size_t j = 0; j < min_size(place, r->n_coupled); j++)
        row[j] = j == r->n_numbers ? 0 : r->ratios[k] * (double)sums[(1 + j) * width];
    return (double)sums[0] - row[0];
}

/* Writes the lower triangle of component k's Hessian, and its gradient, over the coupled places. */
static void coupled_system(const regression *r, size_t components, size_t k, double *hessian,
                           double *gradient) {
    size_t n = r->n_coupled;
    const int64_t *sums = r->sums + k * regression_sums(r->n_numbers);
    const int64_t *product_sum = sums + r->n_numbers;
    for (size_t i = 0; i < n; i++) {
        double *row = hessian + i * n;
        if (i < r->n_numbers) {
            for (size_t j = 0; j <= i; j++)
                row[j] = r->ratios[k] * (double)*product_sum++;
            gradient[i] = (double)sums[i] - row[0];
        } else if (i == r->n_numbers) {
            memset(row, 0, n * sizeof *row);
            gradient[i] = 0;
        } else {
            gradient[i] = level_row(r, components, k, i, row);
            row[i] = row[0];
        }
        row[i] += least_curvature(r->ratios[k]);
    }
}

/* The most by which a step, given by place, moves the logit of any row. */
static double longest_move(const regression *r, const double *step) {
    const design *terms = r->terms;
    double highest = step[0] * r->reach[0], lowest = highest;
    for (size_t c = 0; c < terms->n_columns; c++) {
        const double *level = step + r->place[terms->first_slope[c] + 1];
        double high = 0, low = 0;
        for (size_t i = 0; slopes_of(terms, c) > 1 && i < slopes_of(terms, c); i++) {
            high = level[i] > high ? level[i] : high;
            low = level[i] < low ? level[i] : low;
        }
        highest += high;
        lowest += low;
    }
    double most = fmax(highest, -lowest);
    for (size_t i = 1; i < r->n_numbers; i++)
        most += fabs(step[i]) * r->reach[i];
    return most;
}

/* With responsibilities g and class weights p, moving component k's logit by d(t) raises the
   expected log-likelihood by at least the sum over rows of g d - p (exp(d) - 1), whatever the other
   components do. A constant d = log(ratio) is exact, with ratio = sum g / sum p. From there one
   Newton step is taken. If it moves no row's logit by more than `most`, the fraction
   2 / (2 + most) of it cannot overshoot. Writes the step to r->sparse, and returns its squared
   length in the metric of the Hessian. */
static double newton_step(regression *r, size_t components, size_t k) {
    size_t n = r->n_coupled;
    double *hessian = r->work, *row = hessian + n * n, *step = row + n, length = 0;
    double least = least_curvature(r->ratios[k]);
    coupled_system(r, components, k, hessian, step);
    /* The levels of the widest factor are eliminated first, and solved for last. */
    for (size_t place = n; place < r->n_places; place++) {
        double gradient = level_row(r, components, k, place, row), pivot = row[0] + least;
        for (size_t i = 0; i < n; i++)
            add_multiple(i + 1, -row[i] / pivot, row, hessian + i * n);
        add_multiple(n, -gradient / pivot, row, step);
        length += gradient * gradient / pivot;
    }
    (void)cholesky(n, 1e-13, hessian);
    solve_lower(n, hessian, step);
    for (size_t i = 0; i < n; i++)
        length += step[i] * step[i];
    solve_upper(n, hessian, step);
    for (size_t place = n; place < r->n_places; place++) {
        double gradient = level_row(r, components, k, place, row);
        for (size_t i = 0; i < n; i++)
            gradient -= row[i] * step[i];
        step[place] = gradient / (row[0] + least);
    }
    double fraction = 2 / (2 + longest_move(r, step));
    for (size_t term = 0; term <= r->terms->n_slopes; term++)
        r->sparse[term * components + k] = step[r->place[term]] * fraction;
    return length;
}

/* The model has its new alpha. Moves the slopes so that the likelihood cannot fall. */
static double update(class_prior *p, model *m, double residual) {
    regression *r = p->state;
    size_t n = count_terms(m->features), components = m->components;
    double *slopes = model_slopes(m), length = 0, total = 1;
    for (size_t k = 0; k < components; k++) {
        const int64_t *sums = r->sums + k * regression_sums(r->n_numbers);
        total += (double)sums[0];
        r->ratios[k] =
            fmin(((double)sums[0] + 1) / ((double)sums[r->n_numbers] + 1), 1 / PROBABILITY_FLOOR);
        length += newton_step(r, components, k);
    }
    coefficients_to_standard(r->terms, components, r->sparse);
    for (size_t i = 0; i < n * components; i++)
        slopes[i] = r->slopes[i] + r->sparse[i];
    /* The offsets take the ratio, less what the new alpha already expresses of it. */
    r->kernel->logarithms(r->ratios, components, LOG_ALPHA_QUANTUM, r->ratios);
    for (size_t k = 0; k < components; k++)
        slopes[k] += r->ratios[k] + r->log_alpha[k];
    r->kernel->logarithms(model_alpha(m), components, LOG_ALPHA_QUANTUM, r->ratios);
    for (size_t k = 0; k < components; k++)
        slopes[k] -= r->ratios[k];
    centre_slopes(n, components, model_alpha(m), slopes);
    return sqrt(residual * residual + length / total);
}

mfgmix_status regression_attach(size_t capacity, class_prior *p) {
    static const prior_methods methods = {.open = open_pass,
                                          .respond = respond,
                                          .close = close_pass,
                                          .update = update,
                                          .free = release};
    mfgmix_status status = MFGMIX_OK;
    p->methods = &methods;
    p->state = allocate(1, sizeof(regression), &status);
    return status ? status : regression_create(p->kernel, p->data, capacity, p->state);
}
