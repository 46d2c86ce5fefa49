/* Each pattern in one component, and passes that move single patterns.

   Where a component has many parameters for its rows, a row's own counts tie it to the component
   that it is in, and EM freezes. Here a move is judged, as in Hartigan's method, by the change in
   the likelihood of the partition with both components fitted again:

       sum over components of  f(rows) + sum over categories f(count) - sum over distributions
   f(sum)

   with f(n) = n log n. At an inverse temperature beta, a row takes each component with a chance in
   proportion to exp(beta * change). All rows choose at once, from the same counts. */
#ifndef MFGMIX_SEARCH_PARTITION_H
#define MFGMIX_SEARCH_PARTITION_H

#include "mixture/engine.h"
#include "search/listing.h"

typedef struct {
    listing *rows; /* borrowed; its sums are the counts, with a column for each component */
    uint32_t *component, *wanted; /* per pattern */
    double *n_log_n;              /* for small n */
    uint32_t *repeated;           /* the entries of one row whose counts the table lacks */
    int64_t *whole;               /* scratch: three rows of sums */
    double *real;                 /* likewise, for four rows of changes */
} partition_state;

/* Free it even on failure. It has room for a component in each column of `rows`. */
mfgmix_status partition_create(listing *rows, const kernel *chosen, partition_state *p);
void partition_free(partition_state *p);

/* All that follows is collective. */

/* Takes the counts of p->component, which the caller has filled. */
void partition_count(partition_state *p, size_t components);
/* Gives each pattern the component that a draw from its responsibilities picks. */
mfgmix_status partition_from_model(partition_state *p, const kernel *chosen, const model *m,
                                   uint64_t salt);
/* One pass, in which a random `share` of the patterns may move. With an infinite `beta` each takes
   its best component. Returns the share of their weight that wanted to. */
double partition_move(partition_state *p, double beta, double share, uint64_t salt);
/* Sets alpha and pi to the partition's shares, lifted a little off zero. Keeps the slopes. */
void partition_to_model(partition_state *p, model *m);

#endif
