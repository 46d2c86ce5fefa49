#include "inference/numeric_densities.h"

#include <math.h>

#include "game/elementary.h"

void put_moments(const model *m, parameters *p) {
    double *value = p->value + count_probabilities(p);
    moments_to_free(m, value);
    for (size_t i = 0; i < moments_size(m); i++) {
        const size_t row = i / m->components;
        const bool is_mean = row < m->features->numeric.n_continuous;
        p->unit[i] = is_mean ? sqrt(moments_of(m, row, i % m->components).variance) : 1;
        value[i] /= p->unit[i];
    }
}

static class_density density_at(const numeric_features *numeric, const parameters *p, size_t j,
                                size_t k) {
    const numeric_family *family = numeric_family_of(numeric, j);
    const double *value = p->value + count_probabilities(p);
    const size_t mean = j * p->components + k, variance = mean + numeric->count * p->components;
    class_density c = {
        scale_of(numeric, j), {value[mean] * p->unit[mean], 0}, .unit = {p->unit[mean], 0}};
    if (j < numeric->n_continuous) {
        c.unit.variance = p->unit[variance];
        c.free.variance = value[variance] * c.unit.variance;
    }
    c.pair = family->from_free(c.scale, c.free);
    c.term = family->term(c.scale, c.pair, 1);
    return c;
}

static bool is_at_zero(const numeric_features *numeric, const parameters *p, size_t i) {
    const size_t j = feature_of_row(numeric, i / p->components);
    const class_density c = density_at(numeric, p, j, i % p->components);
    return numeric_kind_of(numeric, j) == KIND_COUNT && c.pair.mean * c.scale.scale < BOUNDARY;
}

double moment_by_cell(const numeric_features *numeric, const parameters *p, size_t i) {
    const size_t row = i / p->components, j = feature_of_row(numeric, row);
    const class_density c = density_at(numeric, p, j, i % p->components);
    const moment_pair slopes = numeric_family_of(numeric, j)->slopes(c.scale, c.free);
    return is_at_zero(numeric, p, i) ? 0 : (row == j ? slopes.mean : slopes.variance) * p->unit[i];
}

size_t find_moment_errors(const schema *features, const parameters *p, const double *covariance,
                          double *errors) {
    size_t at_zero = 0;
    for (size_t i = 0; i < p->n_moment_rows * p->components; i++) {
        const double variance = covariance[(count_probabilities(p) + i) * (count_cells(p) + 1)];
        errors[i] = fabs(moment_by_cell(&features->numeric, p, i)) * sqrt(fmax(variance, 0));
        at_zero += is_at_zero(&features->numeric, p, i);
    }
    return at_zero;
}

mfgmix_status numeric_densities_create(const schema *features, const parameters *p,
                                       numeric_densities *d) {
    const numeric_features *numeric = &features->numeric;
    const size_t row_bytes = p->components * sizeof(double);
    mfgmix_status status = MFGMIX_OK;
    *d = (numeric_densities){.numeric = numeric, .p = p};
    d->each = allocate(numeric->count, p->components * sizeof *d->each, &status);
    d->logs = allocate(1, row_bytes, &status);
    d->first = allocate(numeric_rows(numeric), row_bytes, &status);
    d->second = allocate(numeric_rows(numeric) + numeric->n_continuous, row_bytes, &status);
    if (!status)
        numeric_densities_refresh(d);
    return status;
}

void numeric_densities_free(numeric_densities *d) {
    free(d->each);
    free(d->logs);
    free(d->first);
    free(d->second);
    *d = (numeric_densities){0};
}

void numeric_densities_refresh(numeric_densities *d) {
    const size_t components = d->p->components;
    for (size_t i = 0; i < d->numeric->count * components; i++)
        d->each[i] = density_at(d->numeric, d->p, i / components, i % components);
}

double condition_on_numbers(numeric_densities *d, const double *numbers, double *joint) {
    const numeric_features *numeric = d->numeric;
    const size_t components = d->p->components;
    double *logs = d->logs, best = -INFINITY, sum = 0;
    for (size_t k = 0; k < components; k++)
        logs[k] = portable_log(fmax(joint[k], 1e-300));
    for (size_t j = 0; j < numeric->count; j++)
        for (size_t k = 0; !isnan(numbers[j]) && k < components; k++)
            logs[k] += value_of_term(d->each[j * components + k].term, j < numeric->n_continuous,
                                     numbers[j] - numeric->centre[j]);
    for (size_t k = 0; k < components; k++)
        best = fmax(best, logs[k]);
    /* Products of subnormal numbers are slow. */
    for (size_t k = 0; k < components; k++)
        sum += joint[k] = portable_exp(fmax(logs[k] - best, -300));
    for (size_t k = 0; k < components; k++)
        joint[k] /= sum;
    return best + portable_log(sum);
}

void differentiate_numbers(numeric_densities *d, const double *numbers) {
    const numeric_features *numeric = d->numeric;
    const size_t components = d->p->components, to_variance = numeric->count * components,
                 to_mixed = numeric_rows(numeric) * components;
    for (size_t j = 0, i = 0; j < numeric->count; j++) {
        const numeric_family *family = numeric_family_of(numeric, j);
        for (size_t k = 0; k < components; k++, i++) {
            const class_density *c = &d->each[i];
            const density_derivatives by =
                isnan(numbers[j]) ? (density_derivatives){{0}, {{0}}}
                                  : family->differentiate(c->scale, c->free, c->pair, numbers[j]);
            d->first[i] = by.first[0] * c->unit.mean;
            d->second[i] = by.second[0][0] * c->unit.mean * c->unit.mean;
            if (j >= numeric->n_continuous)
                continue;
            d->first[i + to_variance] = by.first[1] * c->unit.variance;
            d->second[i + to_variance] = by.second[1][1] * c->unit.variance * c->unit.variance;
            d->second[i + to_mixed] = by.second[0][1] * c->unit.mean * c->unit.variance;
        }
    }
}
