/* The parameters of a mixture. A rank holds those of its block of features (data/grid.h), and the
   class weights and the numeric features' parameters, which are the same on every rank.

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
    double *pi; /* [category][component], then alpha as one more row, the slopes and the moments */
    double *theta; /* [category][component]: the data that produced pi */

    /* In plain EM the two are equal. Theta then points to pi, and its own memory is not touched. */
    double *own_theta;
} model;

static inline double *model_alpha(const model *m) {
    return m->pi + m->features->n_categories * m->components;
}

/* [1 + slope][component], with the offsets first. Unlike all that comes before them, these are not
   probabilities. */
static inline double *model_slopes(const model *m) {
    return model_alpha(m) + m->components;
}

static inline size_t slope_rows(const schema *features) {
    const size_t n_slopes = features->covariates.n_slopes;
    return n_slopes ? n_slopes + 1 : 0;
}

/* [row][component], in the rows of data/numeric.h: the standard means and variances. */
static inline double *model_numeric(const model *m) {
    return model_slopes(m) + slope_rows(m->features) * m->components;
}

static inline size_t moments_size(const model *m) {
    return numeric_rows(&m->features->numeric) * m->components;
}

/* The values of one component: pi, alpha, the slopes and the moments. */
static inline size_t model_rows(const schema *features) {
    return features->n_categories + 1 + slope_rows(features) + numeric_rows(&features->numeric);
}

/* The number of those values in all components. */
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

/* The places in pi or theta of a run of features. */
static inline range values_of_piece(const model *m, range piece) {
    const size_t first = model_offset(m, piece.first, 0);
    return (range){first, model_offset(m, piece.first + piece.count, 0) - first};
}

/* What this rank has of an array that is laid out like the whole model's pi, with `more` rows after
   the categories. */
portion model_portion(const model *m, size_t more);

/* Starts with `capacity` components, all zero. */
mfgmix_status model_create(const schema *features, size_t capacity, model *m);
void model_free(model *m);
void model_copy(model *to, const model *from);
void model_serialise(serialiser *a, const char *name, model *m);
/* Lists an array that is laid out like pi, with all the rows after the categories. */
void serialise_like_model(serialiser *a, const char *name, const model *m, double *values);

/* Copies the parameters of a whole model to one that has a block of its features, or all. Theta
   becomes pi. */
void model_cut(model *to, const model *whole);
/* Collective across the grid. The reverse of that; theta is gathered too, if `from` has one. */
void model_gather(model *whole, const model *from);

/* Makes component k what component source[k] was. `scratch` holds `count` values. */
void model_select(model *m, const size_t *source, size_t count, double *scratch);
/* Orders the components by falling weight. */
mfgmix_status model_sort(model *m);

/* Takes theta to be pi, so that the first residual of a run measures the move from its start. */
static inline void model_restart_theta(model *m) {
    m->theta = m->pi;
}

/* Gives theta its own memory, and returns that. If it was pi, its values are then undefined. */
static inline double *separate_theta(model *m) {
    return m->theta = m->own_theta;
}

/* Likewise, but keeps its values: for a caller who will change only one of the two. */
void model_detach_theta(model *m);
/* Sets pi to theta. */
void model_adopt_theta(model *m);

/* Writes row k of a [category][component] array as [feature][max_states], with 0 beyond a feature's
   states. */
void spread_categories(const schema *features, const double *categories, size_t components,
                       size_t k, double *out);

/* Draws the row numbered `row` and returns its component. `states` may be NULL, and must be in the
   multinomial family: see row_sampler.h. This and the next leave joined items their own states. */
size_t model_draw(const model *m, random_stream stream, uint64_t row, state_index *states);
/* Gives each missing cell its most probable state, given the row's responsibilities. */
void model_impute(const model *m, const double *responsibility, state_index *states);

#endif
