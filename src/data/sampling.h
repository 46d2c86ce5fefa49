/* How the rows of a survey were sampled: in clusters, within strata, or both.

   The primary sampling units (PSUs) are what was drawn independently within a stratum. They are
   the clusters, or without clusters the people. */
#ifndef MFGMIX_DATA_SAMPLING_H
#define MFGMIX_DATA_SAMPLING_H

#include "base/communicator.h"
#include "data/row.h"
#include "data/side.h"

/* A stratum counts if it has weight. A cluster without weight in such a stratum was still drawn,
   and stays with a score of 0, as in the analysis of a domain. All but `unit` is the same on every
   rank, and none of it depends on the order of the rows. It is all zero for rows with neither
   clusters nor strata. */
typedef struct {
    size_t n_strata;    /* 1 if there are only clusters */
    size_t n_clusters;  /* 0 if there are only strata. They are numbered stratum by stratum. */
    size_t n_empty;     /* the clusters among them that have no weight */
    size_t *unit;       /* per row: its cluster, or without clusters its stratum */
    double *size;       /* per stratum: its PSUs */
    const char *lonely; /* borrowed: the name of a stratum with a single PSU, or NULL */
    /* Set by a job that resamples or holds out rows, whose patterns then keep the units apart. */
    bool is_resampled;
} sampling_design;

static inline size_t count_units(const sampling_design *design) {
    return design->n_clusters ? design->n_clusters : design->n_strata;
}

/* Collective. From the side columns of clusters and strata, which every row with weight must have.
   With `of_people`, weights count people. Free the design even on failure. */
mfgmix_status sampling_create(communicator ranks, const side_data *side, const row_facts *facts,
                              size_t n_rows, bool of_people, sampling_design *design);
/* The same design for `n_rows` other rows, whose units the caller fills in. */
mfgmix_status sampling_copy(const sampling_design *from, size_t n_rows, sampling_design *to);
void sampling_free(sampling_design *design);

/* The PSUs with weight, less the strata: the degrees of freedom of a variance. NaN without a
 * design. */
double design_df(const sampling_design *design);

/* Writes why the design allows no estimate of a variance, and returns whether that is so. */
bool lacks_variance(const sampling_design *design, const side_data *side, char *reason,
                    size_t size);

/* Each writes a factor for the weights of every cluster.

   Rao and Wu's bootstrap (JASA 83, 1988) draws n - 1 of a stratum's n clusters with replacement,
   which gives the right variance even for n = 2. */
void resample_clusters(const sampling_design *design, random_stream stream, double *factor);
/* The factor is 1 for every `period`-th cluster, spread evenly over the strata, and otherwise 0. */
void pick_clusters(const sampling_design *design, random_stream stream, size_t period,
                   double *factor);

#endif
