#include "mixture/family/numeric_model.h"

#include <math.h>

numeric_scale scale_of(const numeric_features *numeric, size_t j) {
    const double reach = fmax(-standard_value(numeric, j, numeric->least[j]),
                              standard_value(numeric, j, numeric->most[j])),
                 spread = COLLAPSED_SPREAD * fmax(reach, 1);
    return (numeric_scale){numeric->centre[j], numeric->scale[j], spread * spread};
}

moment_pair get_pair(const model *m, const double *array, size_t j, size_t k) {
    const numeric_features *numeric = &m->features->numeric;
    const double *mean = array + j * m->components + k;
    return (moment_pair){*mean,
                         j < numeric->n_continuous ? mean[numeric->count * m->components] : 0};
}

void set_pair(const model *m, double *array, size_t j, size_t k, moment_pair p) {
    const numeric_features *numeric = &m->features->numeric;
    double *mean = array + j * m->components + k;
    *mean = p.mean;
    if (j < numeric->n_continuous)
        mean[numeric->count * m->components] = p.variance;
}

double variance_of(const model *m, size_t j, size_t k) {
    const numeric_features *numeric = &m->features->numeric;
    return numeric_family_of(numeric, j)->variance(scale_of(numeric, j), moments_of(m, j, k));
}

/* Variances that are equal already keep their bits. */
static double pooled_variance(const model *m, size_t j) {
    const double first = moments_of(m, j, 0).variance;
    double excess = 0, weight = 0;
    for (size_t k = 0; k < m->components; k++) {
        excess += model_alpha(m)[k] * (moments_of(m, j, k).variance - first);
        weight += model_alpha(m)[k];
    }
    return first + excess / weight;
}

void constrain_moments(model *m) {
    const numeric_features *numeric = &m->features->numeric;
    for (size_t j = 0; j < numeric->count; j++) {
        const numeric_scale s = scale_of(numeric, j);
        const double pooled = numeric->equal_variances ? pooled_variance(m, j) : 0;
        for (size_t k = 0; k < m->components; k++) {
            moment_pair p = moments_of(m, j, k);
            p.variance = numeric->equal_variances ? pooled : p.variance;
            set_pair(m, model_numeric(m), j, k, numeric_family_of(numeric, j)->constrain(s, p));
        }
    }
}

mfgmix_status check_moments(const model *m) {
    const numeric_features *numeric = &m->features->numeric;
    for (size_t i = 0; i < moments_size(m); i++) {
        const size_t row = i / m->components;
        const bool is_variance = row >= numeric->count, is_mean = row < numeric->n_continuous;
        const double value = model_numeric(m)[i];
        if (!(fabs(value) < LARGEST_CONTINUOUS &&
              (is_mean || value > 0 || (!is_variance && value == 0))))
            return bad_input("the %s of '%s' in component %zu is %g",
                             is_mean       ? "mean"
                             : is_variance ? "variance"
                                           : "rate",
                             numeric->name[feature_of_row(numeric, row)], i % m->components,
                             origin_of_row(numeric, row) + unit_of_row(numeric, row) * value);
    }
    return MFGMIX_OK;
}

size_t collapsed_feature(const model *m) {
    const numeric_features *numeric = &m->features->numeric;
    for (size_t j = 0; j < numeric->n_continuous; j++) {
        const double least = scale_of(numeric, j).least_variance;
        for (size_t k = 0; k < m->components; k++)
            if (model_alpha(m)[k] > 0 && moments_of(m, j, k).variance <= least)
                return j;
    }
    return SIZE_MAX;
}

moment_pair blended_moments(const model *m, size_t j, size_t a, size_t b) {
    const moment_pair p = moments_of(m, j, a), q = moments_of(m, j, b);
    const double weight = model_alpha(m)[a] + model_alpha(m)[b], gap = q.mean - p.mean;
    const double share = weight > 0 ? model_alpha(m)[b] / weight : 0;
    return (moment_pair){p.mean + share * gap,
                         (1 - share) * (p.variance + share * gap * gap) + share * q.variance};
}

double moments_entropy(const model *m, size_t a, size_t b) {
    const numeric_features *numeric = &m->features->numeric;
    double sum = 0;
    for (size_t j = 0; j < numeric->count; j++)
        sum += numeric_family_of(numeric, j)
                   ->entropy(scale_of(numeric, j), blended_moments(m, j, a, b));
    return sum;
}

/* A count is measured in the standard deviation that its overall rate would have. The factor makes
   a shift of one standard deviation count as much as it would in the probabilities of a binary
   item. */
double moments_distance(const model *m, size_t k, const model *other, size_t l) {
    const numeric_features *numeric = &m->features->numeric;
    double sum = 0;
    for (size_t j = 0; j < numeric->count; j++) {
        const moment_pair p = moments_of(m, j, k), q = moments_of(other, j, l);
        const double shift = p.mean - q.mean, spread = sqrt(p.variance) - sqrt(q.variance);
        sum += j < numeric->n_continuous ? shift * shift + spread * spread
                                         : shift * shift * numeric->scale[j];
    }
    return sum / 2;
}

double numbers_log_density(const model *m, size_t k, const double *numbers) {
    const numeric_features *numeric = &m->features->numeric;
    double sum = 0;
    for (size_t j = 0; j < numeric->count; j++)
        if (!isnan(numbers[j]))
            sum += value_of_term(
                numeric_family_of(numeric, j)->term(scale_of(numeric, j), moments_of(m, j, k), 1),
                j < numeric->n_continuous, numbers[j] - numeric->centre[j]);
    return sum;
}

void moments_to_free(const model *m, double *free) {
    const numeric_features *numeric = &m->features->numeric;
    for (size_t j = 0; j < numeric->count; j++) {
        const numeric_scale s = scale_of(numeric, j);
        for (size_t k = 0; k < m->components; k++)
            set_pair(m, free, j, k, numeric_family_of(numeric, j)->to_free(s, moments_of(m, j, k)));
    }
}

void moments_from_free(const double *free, model *m) {
    const numeric_features *numeric = &m->features->numeric;
    for (size_t j = 0; j < numeric->count; j++) {
        const numeric_scale s = scale_of(numeric, j);
        for (size_t k = 0; k < m->components; k++)
            set_pair(m, model_numeric(m), j, k,
                     numeric_family_of(numeric, j)->from_free(s, get_pair(m, free, j, k)));
    }
}

/* The draws before these gave the row its class and its states. */
void draw_numbers(const model *m, size_t k, random_stream stream, uint64_t row, double *numbers) {
    const numeric_features *numeric = &m->features->numeric;
    for (size_t j = 0; j < numeric->count; j++)
        numbers[j] = numeric_family_of(numeric, j)
                         ->draw(scale_of(numeric, j), moments_of(m, j, k), stream,
                                random_bits(stream, row, 1 + m->features->n_features + j));
}

void impute_numbers(const model *m, const double *responsibility, double *numbers) {
    const numeric_features *numeric = &m->features->numeric;
    for (size_t j = 0; j < numeric->count; j++) {
        if (!isnan(numbers[j]))
            continue;
        double mean = 0;
        for (size_t k = 0; k < m->components; k++)
            mean += responsibility[k] * moments_of(m, j, k).mean;
        mean = numeric->centre[j] + numeric->scale[j] * mean;
        numbers[j] = numeric_kind_of(numeric, j) == KIND_COUNT ? round(mean) : mean;
    }
}
