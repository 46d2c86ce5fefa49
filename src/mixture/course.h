/* One person's course through the waves, outside the iteration: the forward and backward passes,
   and the most probable path. kernel/chain.inc has the same passes for many people at once. */
#ifndef MFGMIX_MIXTURE_COURSE_H
#define MFGMIX_MIXTURE_COURSE_H

#include "mixture/chain.h"

typedef struct {
    const chain *chain; /* these two are borrowed */
    const shard *rows;
    size_t length;
    visit *visits;
    double *transitions; /* [wave][origin][component] */

    /* [wave][component]. The caller sets the densities at the answered waves, in any scale. */
    double *density;
    double *filter, *backward; /* their product is the posterior */
    double *scale; /* per wave: its density given the waves before, by which `density` is divided */
} course;

/* Free it even on failure. */
mfgmix_status course_create(const chain *c, const shard *rows, course *out);
void course_free(course *c);

/* Takes up a person's first `length` waves, with densities of 1. */
void course_begin(course *c, size_t first, size_t length);
void course_smooth(course *c);

static inline const double *transitions_at(const course *c, size_t wave) {
    return c->transitions + wave * c->chain->components * c->chain->components;
}

/* What is known of each row of a shard. */
typedef struct {
    double *posterior;      /* [row][component] */
    double *log_likelihood; /* given the person's earlier waves */
    int32_t *path; /* its class on the most probable path; -1 if the person never answered */
} smoothed_rows;

/* For a shard by person. The first two arrays come with what each row says by itself: its
   densities, and the logarithm of their scale. */
mfgmix_status smooth_rows(const model *m, const shard *rows, smoothed_rows out);

#endif
