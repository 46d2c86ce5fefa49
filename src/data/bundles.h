/* People's patterns, as the E-step of a chain runs over them.

   People with equally many waves form bundles, in which each has a vector lane. At each wave a
   person points to a row, which is scored once for all who share it, and to a setting, which
   decides the transition matrix. Sharing is local to a rank, and changes no bit since the sums are
   integers. */
#ifndef MFGMIX_DATA_BUNDLES_H
#define MFGMIX_DATA_BUNDLES_H

#include "data/patterns.h"
#include "kernel/kernel.h"

typedef struct {
    size_t length, width; /* its waves, and its lanes, which are padded to PANEL */
    size_t first_lane;    /* among those of all bundles */
    size_t first_place;   /* in the arrays by wave and lane */
} bundle;

/* A stage (waves.h), with the covariates of a row if there are any. */
typedef struct {
    size_t stage, source;
} setting;

typedef struct {
    const patterns *people; /* borrowed */
    /* The answered rows. Rows with numbers or counts are not shared, and only those have weights.
     */
    patterns rows;
    bool shares_rows;

    size_t count, n_lanes, n_places, longest;
    bundle *each;
    size_t *person; /* per lane: the pattern, or SIZE_MAX */
    double *weight; /* per lane */
    uint32_t *row;  /* [bundle][wave][lane]; it is rows.count at a missed wave */

    size_t n_settings;
    setting *settings;
    uint32_t
        *setting_at; /* like `row`; NULL without covariates, where a setting is just its stage */
} bundles;

/* Collective. Free them even on failure. */
mfgmix_status bundles_create(const patterns *people, bundles *b);
void bundles_free(bundles *b);
/* Collective. Takes up the people's weights in force, if those have changed. */
void bundles_follow_weights(bundles *b);

#endif
