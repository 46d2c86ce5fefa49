/* The parameters of a mixture. A rank holds those of its block of features (data/grid.h), and the
   class weights and the numeric features' parameters, which are the same on every rank.

   With covariates, a row with standardised terms z has class weights in proportion to
   alpha[k] exp(offset[k] + z . slope[k]), and alpha is their mean over the rows.

   With waves, a person enters each wave from an origin: the start, or a class at the wave before.
   Each origin has class weights of that same form, with shares of its own in the place of alpha.
   Alpha itself is then only each class's share of all rows. */
#ifndef MFGMIX_MIXTURE_MODEL_H
#define MFGMIX_MIXTURE_MODEL_H

#include "base/communicator.h"
#include "base/random.h"
#include "base/serialiser.h"
#include "data/schema.h"

typedef struct {
    const schema *features; /* borrowed */
    size_t components, capacity;
    double *pi; /* [category][component], then more rows: alpha, any origins' shares, the slopes and
                   the moments */
    double *theta; /* [category][component]: the data that produced pi */

    /* In plain EM the two are equal. Theta then points to pi, and its own memory is not touched. */
    double *own_theta;
    double *spare; /* with waves: room for all the rows from alpha on */
} model;

static inline double *model_alpha(const model *m) {
    return m->pi + m->features->n_categories * m->components;
}

/* The start, and then each class of each transition matrix. A model without waves has the first. */
static inline size_t count_origins(const schema *features, size_t components) {
    return 1 + count_matrices(&features->waves) * components;
}

/* The first origin of a stage (data/waves.h), and the number that it has. */
static inline range origins_of_stage(size_t stage, size_t components) {
    return stage ? (range){1 + (stage - 1) * components, components} : (range){0, 1};
}

/* The rows of alpha and of the origins' shares. */
static inline size_t share_rows(const schema *features, size_t components) {
    return 1 + (has_waves(features) ? count_origins(features, components) : 0);
}

/* [origin][component]. The first are those that results call alpha. */
static inline double *model_shares(const model *m) {
    return model_alpha(m) + (has_waves(m->features) ? m->components : 0);
}

/* [origin][1 + slope][component], with the offsets first. Unlike all that comes before them, these
   are not probabilities. */
static inline double *model_slopes(const model *m) {
    return model_alpha(m) + share_rows(m->features, m->components) * m->components;
}

static inline size_t slope_rows(const schema *features, size_t components) {
    const size_t n_slopes = features->covariates.n_slopes;
    return n_slopes ? count_origins(features, components) * (n_slopes + 1) : 0;
}

/* [row][component], in the rows of data/numeric.h: the standard means and variances. */
static inline double *model_numeric(const model *m) {
    return model_slopes(m) + slope_rows(m->features, m->components) * m->components;
}

static inline size_t moments_size(const model *m) {
    return numeric_rows(&m->features->numeric) * m->components;
}

/* The values of one component: pi, the shares, the slopes and the moments. */
static inline size_t model_rows(const schema *features, size_t components) {
    return features->n_categories + share_rows(features, components) +
           slope_rows(features, components) + numeric_rows(&features->numeric);
}

/* The number of those values in all components. */
static inline size_t model_size(const model *m) {
    return model_rows(m->features, m->components) * m->components;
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

/* Makes component k what component source[k] was, as an origin too. `scratch` holds `count` values.
 */
void model_select(model *m, const size_t *source, size_t count, double *scratch);
/* Orders the components by falling weight, or by their shares at the first wave. */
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

/* Draws the row numbered `row` by alpha, and returns its component. `states` may be NULL, and must
   be in the multinomial family: see row_sampler.h. This and the next leave joined items their own
   states. */
size_t model_draw(const model *m, random_stream stream, uint64_t row, state_index *states);
/* Gives each missing cell its most probable state, given the row's responsibilities. */
void model_impute(const model *m, const double *responsibility, state_index *states);
/* Draws each missing cell of a row that is in class k. The draws are those of model_draw(). */
void model_draw_missing(const model *m, size_t k, random_stream stream, uint64_t row,
                        state_index *states);

#endif
