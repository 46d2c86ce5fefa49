/* Each pattern in one component, and passes that move single patterns.

   Where a component has many parameters for its rows, a row's own counts tie it to the component
   that it is in, and EM freezes. Here a move is judged, as in Hartigan's method, with both
   components fitted again (search/gain.h). At an inverse temperature beta, a row takes each
   component with a chance in proportion to exp(beta * gain). All rows choose at once, from the same
   counts. */
#ifndef MFGMIX_SEARCH_PARTITION_H
#define MFGMIX_SEARCH_PARTITION_H

#include "search/gain.h"

typedef struct {
    data_matrix *rows; /* borrowed; it has a column for each component */
    gains gains;
    uint32_t *component, *wanted; /* per pattern; only the rank's own are asked what they want */
    int64_t *inflow;              /* per component: the weight that wants to come */
    double *earlier;              /* [own pattern][component]: the gains of the last warm pass */
    size_t passes;                /* the warm ones so far; set it to 0 with a new partition */
} partition_state;

/* Collective. For about that many components. Free it even on failure. */
mfgmix_status partition_create(data_matrix *rows, size_t components, partition_state *p);
void partition_free(partition_state *p);

/* All that follows is collective. */

void partition_at_random(partition_state *p, size_t components, uint64_t salt);
/* Gives each pattern the component that a draw from its responsibilities picks, with no regard to
   covariates. */
void partition_from_model(partition_state *p, const model *m, uint64_t salt);
/* One pass, in which a random `share` of the patterns may move. Returns the share of those that
   wanted to.

   The `warmth` is the share of the rows whose second-best component is within 1 / beta of their
   best. That sets beta, up to 1, for rows of any length. At a warmth of 0 each row takes its best.
 */
double partition_move(partition_state *p, double warmth, double share, uint64_t salt);
/* Sets alpha and pi to the partition's shares, lifted a little off zero. Keeps the slopes. */
void partition_to_model(partition_state *p, model *m);

#endif
