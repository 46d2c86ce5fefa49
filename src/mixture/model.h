/* The parameters of a mixture, the same on every rank.

   With covariates, a row with standardised terms z has class weights in proportion to
   alpha[k] exp(offset[k] + z . slope[k]), and alpha is their mean over the rows. */
#ifndef MFGMIX_MIXTURE_MODEL_H
#define MFGMIX_MIXTURE_MODEL_H

#include "base/communicator.h"
#include "base/random.h"
#include "base/serialiser.h"
#include "data/schema.h"

typedef struct {
    const schema *features; /* borrowed */
    size_t components, capacity;
    double *pi;    /* [category][component], then alpha as one more row, then the slopes */
    double *theta; /* [category][component]: the data that produced pi */

    /* Set this for a model that is only copied, sorted, saved and read. Where a copy's theta equals
       its pi, as it does in plain EM, theta then points to pi and its own memory is never touched.
     */
    bool kept;
    double *own_theta;

    /* Only this rank's part of pi and theta is up to date, and they are equal: see division.h. */
    bool is_divided;
} model;

static inline double *model_alpha(const model *m) {
    return m->pi + m->features->n_categories * m->components;
}

/* [1 + slope][component], with the offsets first. Unlike all that comes before them, these are not
   probabilities. */
static inline double *model_slopes(const model *m) {
    return model_alpha(m) + m->components;
}

/* The values of one component: pi, alpha and the slopes. */
static inline size_t model_rows(const schema *features) {
    size_t n_slopes = features->covariates.n_slopes;
    return features->n_categories + 1 + (n_slopes ? n_slopes + 1 : 0);
}

/* The number of values in pi, alpha and the slopes together. */
static inline size_t model_size(const model *m) {
    return model_rows(m->features) * m->components;
}

/* The number of values in theta, or in pi alone. */
static inline size_t theta_size(const model *m) {
    return m->features->n_categories * m->components;
}

/* Where the distribution of feature d in component k starts in pi or theta. */
static inline size_t model_offset(const model *m, size_t d, size_t k) {
    return m->features->first_category[d] * m->components + k;
}

/* Starts with `capacity` components, all zero. */
mfgmix_status model_create(const schema *features, size_t capacity, model *m);
void model_free(model *m);
void model_copy(model *to, const model *from);
void model_serialise(serialiser *a, const char *name, model *m);

/* Makes component k what component source[k] was. `scratch` holds `count` values. */
void model_select(model *m, const size_t *source, size_t count, double *scratch);
/* Orders the components by falling weight. */
mfgmix_status model_sort(model *m);

/* Scales alpha and each distribution to sum to 1. */
void model_normalise(model *m);
void model_normalise_part(model *m, range distributions);
/* Adds to each of component k's distributions one that is all on what shard_states() gives for a
   row. The model is then no longer normalised. */
void model_add_row(model *m, size_t k, const state_index *states);
/* Takes theta to be pi, so that the first residual of a run measures the move from its start. */
void model_restart_theta(model *m);
/* Refuses an alpha or pi that is not a distribution. */
mfgmix_status model_check(const model *m);

/* Writes row k of a [category][component] array as [feature][max_states], with 0 beyond a feature's
   states. */
void spread_categories(const schema *features, const double *categories, size_t components,
                       size_t k, double *out);
/* The mean state of each feature under row k of such an array, or its share of the counts. */
void mean_states(const schema *features, const double *categories, size_t components, size_t k,
                 double *out);

/* Draws the row numbered `row` and returns its component. `states` may be NULL, and must be in the
 * multinomial family: see row_sampler.h. */
size_t model_draw(const model *m, random_stream stream, uint64_t row, state_index *states);
/* Gives each missing cell its most probable state, given the row's responsibilities. */
void model_impute(const model *m, const double *responsibility, state_index *states);

#endif
