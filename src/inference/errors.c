#include "inference/errors.h"

#include <math.h>

#include "inference/chain_likelihood.h"
#include "inference/matrix.h"
#include "inference/model_scores.h"
#include "inference/numeric_densities.h"
#include "inference/shares.h"
#include "mixture/prior.h"
#include "stats/flows.h"

error_kind default_errors(const shard *rows) {
    return has_complex_design(rows) ? ERRORS_SANDWICH : ERRORS_OBSERVED;
}

static size_t count_parameters(const schema *features, size_t components) {
    size_t count = (components - 1) * count_terms(features) * count_origins(features, components) +
                   components * numeric_rows(&features->numeric) -
                   (components - 1) * shared_parameters(&features->numeric);
    for (size_t d = 0; d < features->n_features; d++)
        count += components * (max_size(own_states(features, d), 1) - 1);
    return count;
}

/* Constant features have cells, but no parameters. */
bool within_limit(const schema *features, size_t components, size_t most_parameters) {
    return count_parameters(features, components) <= most_parameters &&
           (features->n_categories + count_terms(features) * count_origins(features, components)) *
                   components <=
               3 * most_parameters;
}

/* Numeric features have a term for every pair of parameters in every row, and a chain in every few
 * waves. */
bool quick_to_sum(const observations *data, size_t components) {
    double n = (double)count_parameters(data->rows->features, components);
    const schema *features = data->rows->features;
    const double most = has_waves(features)       ? 1e10 / (5 + (double)features->waves.count)
                        : features->numeric.count ? 2e9
                                                  : 3e10;
    return (double)data->total_count * n * n <= most;
}

static void warn_of_singularity(const schema *features, const parameters *p, size_t dependent) {
    const char *advice = "the data do not determine it, so try fewer classes";
    size_t row = p->cell[dependent] / p->components, k = p->cell[dependent] % p->components, d = 0;
    while (d < features->n_features && features->first_category[d + 1] <= row)
        d++;
    const size_t first_term = first_coefficient(p) / p->components;
    const size_t first_moment = count_probabilities(p) / p->components;
    if (has_waves(features) && d == features->n_features &&
        (row < first_moment || row >= first_term))
        notice(
            NOTICE_WITHHELD,
            "there are no standard errors: the information matrix is singular at the first wave's "
            "shares or the transitions; the data do not determine them, so try fewer classes, or "
            "more waves or features");
    else if (row == first_term)
        notice(NOTICE_WITHHELD,
               "there are no standard errors: the information matrix is singular at the share of "
               "class %zu; %s",
               k, advice);
    else
        notice(NOTICE_WITHHELD,
               "there are no standard errors: the information matrix is singular at '%s' in class "
               "%zu; %s",
               d < features->n_features ? features->feature_name[d]
               : row < first_term
                   ? features->numeric.name[feature_of_row(&features->numeric, row - first_moment)]
                   : features->covariates.column[row - first_term - 1],
               k, advice);
}

/* The slopes are the last `count` free parameters. */
static mfgmix_status effect_on_slopes(size_t n, size_t count, const double *inverse,
                                      const double *sandwich, double *mean) {
    size_t corner = (n - count) * (n + 1), dependent = count;
    mfgmix_status status = MFGMIX_OK;
    double *block = new_matrix(count, count, &status);
    for (size_t i = 0; !status && i < count * count; i++)
        block[i] = inverse[corner + i / count * n + i % count];
    if (!status)
        status = invert_definite(count, block, &dependent);
    *mean = dependent == count ? 0 : NAN;
    for (size_t i = 0; !status && i < count * count; i++)
        *mean += block[i] * sandwich[corner + i / count * n + i % count] / (double)count;
    free(block);
    return status;
}

/* `products` becomes the sandwich. */
static mfgmix_status make_sandwich(const schema *features, const polished_model *polished,
                                   double *products, design_effects *effects) {
    const double *inverse = polished->top.covariance;
    size_t n = effects->count = polished->estimate.n_free;
    size_t n_slopes = features->covariates.n_slopes * (polished->estimate.components - 1);
    for (size_t i = 0; i < n * n; i++)
        effects->sum += inverse[i] * products[i];
    mfgmix_status status = transform_symmetric(n, n, inverse, products, products);
    return status ? status : effect_on_slopes(n, n_slopes, inverse, products, &effects->of_slopes);
}

/* Collective. Turns the inverse information of a regular maximum into the covariance of the kind in
   `out`, which is ERRORS_NONE afterwards if there is none. */
static mfgmix_status choose_covariance(const observations *data, polished_model *polished,
                                       standard_errors *out) {
    const parameters *p = &polished->estimate;
    size_t n = p->n_free, dependent = n;
    bool sandwich = out->kind == ERRORS_SANDWICH;
    mfgmix_status status = MFGMIX_OK;
    double *products = new_matrix(n, n, &status);
    status = agree(data->rows->ranks, status);
    if (!status)
        status = has_waves(data->rows->features)
                     ? chain_score_products(data, p, sandwich, products)
                     : model_score_products(data, &p, 1, sandwich, products);
    if (!status && sandwich) {
        out->design_df = design_df(&data->rows->sampling);
        status = make_sandwich(data->rows->features, polished, products, &out->effects);
    } else if (!status) {
        for (size_t i = 0; i < n; i++)
            products[i * n + i] += p->cell[i] >= first_coefficient(p) ? polished->top.ridge : 0;
        /* A rate of 0 has no scores. It is held there, as a probability of 0 is. */
        for (size_t i = 0; i < n; i++) {
            const size_t moment = p->cell[i] - count_probabilities(p);
            if (moment < p->n_moment_rows * p->components &&
                moment_by_cell(&data->rows->features->numeric, p, moment) == 0)
                products[i * n + i] += data->rows->total_weight;
        }
        status = invert_definite(n, products, &dependent);
    }
    if (!status && dependent < n) {
        warn_of_singularity(data->rows->features, p, dependent);
        out->kind = ERRORS_NONE;
    }
    free(polished->top.covariance);
    polished->top.covariance = products;
    return agree(data->rows->ranks, status);
}

/* Whether the maximum has standard errors; a notice says why not. */
static bool check_maximum(const schema *features, const polished_model *polished) {
    const parameters *p = &polished->estimate;
    const maximum *top = &polished->top;
    if (is_regular(p, top))
        return true;
    if (is_singular(p, top))
        warn_of_singularity(features, p, top->dependent);
    else
        notice(NOTICE_OMITTED, "there are no standard errors, because the fit ended short of a "
                               "maximum; a lower --tolerance takes it further");
    return false;
}

static void describe_features(const schema *features, const parameters *p, const double *covariance,
                              standard_errors *out) {
    size_t n = count_cells(p), components = p->components;
    out->n_boundary = find_moment_errors(features, p, covariance, out->moments);
    for (size_t cell = 0; cell < count_probabilities(p); cell++) {
        if (cell < features->n_categories * components)
            out->pi[cell] = sqrt(fmax(covariance[cell * n + cell], 0));
        out->n_boundary += p->value[cell] == AT_ZERO && !(p->follows && p->follows[cell]);
    }
    for (size_t k = 0; k < components; k++)
        for (size_t d = 0; d < features->n_features; d++) {
            const double *block =
                covariance + (features->first_category[d] * components + k) * (n + 1);
            double variance = 0;
            for (size_t i = 1; i < states_of(features, d); i++)
                for (size_t j = 1; j < states_of(features, d); j++)
                    variance += (double)(i * j) * block[(i * n + j) * components];
            out->mu[k * features->n_features + d] = sqrt(fmax(variance, 0));
        }
}

static mfgmix_status describe_model(const observations *data, const polished_model *polished,
                                    standard_errors *out) {
    const schema *features = data->rows->features;
    const side_column *groups = side_find(&data->rows->side, AS_GROUP);
    const parameters *p = &polished->estimate;
    mfgmix_status status = MFGMIX_OK;
    double *covariance = new_matrix(count_cells(p), count_cells(p), &status);
    out->alpha = new_matrix(1, p->components, &status);
    out->pi = new_matrix(features->n_categories, p->components, &status);
    out->mu = new_matrix(p->components, features->n_features, &status);
    out->moments = new_matrix(p->n_moment_rows, p->components, &status);
    if (has_waves(features))
        out->flows = new_matrix(1, count_flows(features, p->components), &status);
    if (groups)
        out->group_alpha = new_matrix(groups->n_levels, p->components, &status);
    if (!status) {
        expand_covariance(p, polished->top.covariance, covariance);
        describe_features(features, p, covariance, out);
        status = estimate_covariance_create(features, p, covariance, &out->covariance);
    }
    status = agree(data->rows->ranks, status);
    estimates cells = {count_cells(p), p->value, covariance, out->design_df};
    if (!status && features->covariates.n_slopes)
        status =
            describe_coefficients(data->rows, &features->covariates, &cells, p, &out->coefficients);
    if (!status)
        status = out->flows ? find_flow_errors(data->rows, p, covariance, out->flows)
                            : mean_shares(data, NULL, p, covariance, out->alpha);
    for (size_t k = 0; !status && out->flows && k < p->components; k++)
        out->alpha[k] = out->flows[k];
    if (!status && groups)
        status = mean_shares(data, groups, p, covariance, out->group_alpha);
    free(covariance);
    return status;
}

mfgmix_status estimate_errors(const observations *data, const model *m, error_kind kind,
                              standard_errors *out) {
    *out = no_errors();
    const schema *features = m->features;
    polished_model polished;
    mfgmix_status status = polish_model(data, m, &polished);
    if (!status && features->covariates.n_slopes)
        status = agree(data->rows->ranks, find_unbounded(&features->covariates, &polished.estimate,
                                                         &polished.top, &out->coefficients));
    if (!status && kind != ERRORS_NONE && check_maximum(features, &polished))
        out->kind = kind;
    if (out->kind == ERRORS_SANDWICH || out->kind == ERRORS_OPG)
        status = choose_covariance(data, &polished, out);
    if (!status && out->kind != ERRORS_NONE)
        status = describe_model(data, &polished, out);
    polished_model_free(&polished);
    return status;
}

void standard_errors_free(standard_errors *errors) {
    free(errors->alpha);
    free(errors->pi);
    free(errors->mu);
    free(errors->moments);
    free(errors->flows);
    free(errors->group_alpha);
    coefficient_errors_free(&errors->coefficients);
    estimate_covariance_free(&errors->covariance);
    *errors = no_errors();
}
