/* What each component would gain from a row, where every row lies in one component.

   The gain is the change in the likelihood of the partition, with the component fitted again:

       f(rows) + sum over categories f(count) - sum over distributions f(sum of counts)

   with f(n) = n log n. A row's own component has the gain that the row has brought it. Each change
   in f depends only on a category and a component, so the gains are two products with the data
   matrix: one for joining a component, and one for staying in it.

   A row of counts may raise a category by more than one, and f is not linear. That matters only for
   a burst: a count that is far from the expected one. Those few entries are taken one by one. The
   curvature of the others is left out, and so is as much of that of the row's total, which has the
   other sign. */
#ifndef MFGMIX_SEARCH_GAIN_H
#define MFGMIX_SEARCH_GAIN_H

#include "mixture/data_matrix.h"

typedef struct {
    uint32_t pattern, feature, count;
} burst;

typedef struct {
    data_matrix *rows;       /* borrowed; it has a column for each component */
    double *n_log_n, *rises; /* per small count; see rise_to in gain.c */
    int64_t *sums;           /* per component: of the counts of one distribution */
    double *of_sums;         /* likewise: a change in f of those */

    /* With counts only. */
    burst *bursts;
    size_t n_bursts;
    double *curved; /* per pattern: the share of the curvature in its total that is counted */
} gains;

/* Collective. For about that many components. Free it even on failure. */
mfgmix_status gains_create(data_matrix *rows, size_t components, gains *g);
void gains_free(gains *g);

/* Collective. Leaves the gains of the rank's own patterns as the scores of the matrix, in nats for
   each unit of weight. `counts` are what data_matrix_count gives for `component`. */
void find_gains(gains *g, const uint32_t *component, const int64_t *counts);

#endif
