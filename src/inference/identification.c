/* The table is a sum over classes of outer products of distributions, and so is each column of its
   Jacobian, with one distribution replaced by a direction in which it can move. The inner product
   of two outer products is a product over the features, so the Gram matrix of the Jacobian needs no
   visit to the table, however large that is. */
#include "inference/identification.h"

#include <math.h>

#include "inference/matrix.h"
#include "mixture/family/family.h"

/* Class k's own product if the feature is n_features, and otherwise that product with the feature's
   distribution replaced by the part of a state's indicator that is at right angles to it. */
typedef struct {
    size_t k, feature, category;
} direction;

typedef struct {
    const model *m;
    double *unit;    /* [category][component]: pi over the root of its margin, at length 1 */
    double *cosine;  /* [component][component][feature], and then the product of those */
    direction *list; /* per column */
    size_t count;
} tangent_space;

static double margin(const model *m, size_t category) {
    double sum = 0;
    for (size_t k = 0; k < m->components; k++)
        sum += model_alpha(m)[k] * m->pi[category * m->components + k];
    return sum > 1e-12 ? sum : 0;
}

static void add_feature(tangent_space *s, size_t d, size_t k) {
    const model *m = s->m;
    size_t first = m->features->first_category[d], end = first + own_states(m->features, d);
    size_t components = m->components, largest = first;
    double squares = 0, *unit = s->unit + k;
    for (size_t c = first; c < end; c++) {
        double value = margin(m, c) > 0 ? m->pi[c * components + k] / sqrt(margin(m, c)) : 0;
        unit[c * components] = value;
        squares += value * value;
        largest = value > unit[largest * components] ? c : largest;
    }
    for (size_t c = first; squares > 0 && c < end; c++) {
        unit[c * components] /= sqrt(squares);
        if (c != largest && margin(m, c) > 0)
            s->list[s->count++] = (direction){k, d, c};
    }
}

static double *cosines(const tangent_space *s, size_t k, size_t l) {
    return s->cosine + (k * s->m->components + l) * (s->m->features->n_features + 1);
}

/* None is quite 0, so that one can be divided out of the product. */
static void take_cosines(tangent_space *s, size_t k, size_t l) {
    const schema *features = s->m->features;
    double *cosine = cosines(s, k, l), all = 1;
    for (size_t d = 0; d < features->n_features; d++) {
        double sum = own_states(features, d) ? 1e-30 : 1;
        for (size_t c = features->first_category[d]; c < features->first_category[d + 1]; c++)
            sum += s->unit[c * s->m->components + k] * s->unit[c * s->m->components + l];
        all *= cosine[d] = sum;
    }
    cosine[features->n_features] = all;
}

static double inner_product(const tangent_space *s, direction a, direction b) {
    size_t none = s->m->features->n_features;
    const double *cosine = cosines(s, a.k, b.k);
    const double *at_a = s->unit + a.category * s->m->components;
    const double *at_b = s->unit + b.category * s->m->components;
    double value = cosine[none];
    if (a.feature == b.feature && a.feature != none)
        return value / cosine[a.feature] *
               ((a.category == b.category) - at_a[a.k] * at_b[a.k] - at_a[b.k] * at_b[b.k] +
                at_a[a.k] * at_b[b.k] * cosine[a.feature]);
    if (a.feature != none)
        value *= at_a[b.k] / cosine[a.feature] - at_a[a.k];
    if (b.feature != none)
        value *= at_b[a.k] / cosine[b.feature] - at_b[b.k];
    return value;
}

mfgmix_status jacobian_rank(const model *m, size_t *rank, size_t *n_parameters) {
    size_t components = m->components, n_features = m->features->n_features;
    mfgmix_status status = MFGMIX_OK;
    tangent_space s = {.m = m};
    s.unit = new_matrix(m->features->n_categories + 1, components, &status);
    s.cosine = new_matrix(components * components, n_features + 1, &status);
    s.list = allocate(theta_size(m) + components, sizeof *s.list, &status);
    for (size_t k = 0; !status && k < components; k++) {
        s.list[s.count++] = (direction){k, n_features, 0};
        for (size_t d = 0; d < n_features; d++)
            add_feature(&s, d, k);
    }
    for (size_t i = 0; !status && i < components * components; i++)
        take_cosines(&s, i / components, i % components);
    size_t n = s.count;
    double *gram = new_matrix(n, n, &status), *factor = new_matrix(n, n, &status);
    for (size_t i = 0; !status && i < n * n; i++)
        gram[i] = inner_product(&s, s.list[i / n], s.list[i % n]);
    if (!status)
        status = factor_semidefinite(n, 1e-12, gram, factor, rank);
    /* One direction only changes the total. */
    if (!status) {
        --*rank;
        *n_parameters = n - 1;
    }
    free(s.unit);
    free(s.cosine);
    free(s.list);
    free(gram);
    free(factor);
    return status;
}

/* Kruskal's condition holds if the features form three sets with at least K cells each (Allman,
   Matias and Rhodes, Annals of Statistics 37, 2009). */
static bool is_plainly_identified(size_t n_features, const size_t *n_states, size_t components) {
    size_t sets = 0, cells = 1;
    for (size_t d = 0; d < n_features; d++) {
        cells *= max_size(n_states[d], 1);
        sets += cells >= components;
        cells = cells >= components ? 1 : cells;
    }
    return sets >= 3 || components == 1;
}

mfgmix_status generic_rank(size_t n_features, const size_t *n_states, size_t components,
                           size_t *rank, size_t *n_parameters) {
    *rank = components - 1;
    for (size_t d = 0; d < n_features; d++)
        *rank += components * (max_size(n_states[d], 1) - 1);
    *n_parameters = *rank;
    if (is_plainly_identified(n_features, n_states, components))
        return MFGMIX_OK;
    /* No feature varies. */
    if (*rank < components) {
        *rank = 0;
        return MFGMIX_OK;
    }
    schema features;
    model m = {0};
    mfgmix_status status = schema_create(n_features, n_states, &features);
    if (!status)
        status = model_create(&features, components, &m);
    if (!status) {
        /* Cubes of random numbers give classes that are far apart. */
        for (size_t i = 0; i < model_size(&m); i++) {
            double u = keyed_uniform(0, i);
            m.pi[i] = i < theta_size(&m) ? 0.01 + u * u * u : 1;
        }
        model_normalise(&m);
        status = jacobian_rank(&m, rank, n_parameters);
    }
    model_free(&m);
    schema_free(&features);
    return status;
}
