/* The two products of storage.h on packed rows. A table has a row for each code, and a block lists
   only the codes that are not their column's usual one. */
#ifndef MFGMIX_MIXTURE_ESTEP_PACKED_H
#define MFGMIX_MIXTURE_ESTEP_PACKED_H

#include "mixture/estep/histogram.h"
#include "mixture/estep/storage.h"

/* The state of a storage with PACKED_STORAGE. */
typedef struct {
    const kernel *kernel;
    const code_layout *layout;
    size_t components; /* of the loaded model */
    double *logs;      /* [category][component], for one strip */
    double *kept;      /* all logarithms of the model, which give the drift of the next; or NULL */
    double
        *table;   /* in panels: each code's log-probability, less that of its column's usual code */
    double *base; /* per component: the score of a row of usual codes; then the drift */

    packed_blocks blocks;
    histogram histogram;
    bool is_fresh;   /* this pass began with empty sums, and not with those of the last */
    int64_t *counts; /* [category][component], then the components' totals */
} packed_storage;

/* Whether a pass adds only the changes of the contributions since the last. */
bool packed_remembers(const shard *rows, size_t capacity);

#endif
