#include "mixture/family/shares.h"

#include <string.h>

#include "data/grid.h"

typedef struct {
    const kernel *kernel;
    const int64_t *counts, *totals;
    model *model;
    double *changes;
} update;

static double update_piece(void *context, range piece) {
    const update *u = context;
    const size_t *first_category = u->model->features->first_category + piece.first;
    const size_t components = u->model->components;
    memset(u->changes, 0, padded_components(components) * sizeof *u->changes);
    if (u->totals)
        u->kernel->normalise(1, (const size_t[]){first_category[0], first_category[piece.count]},
                             components, u->counts, u->totals, u->model->theta, u->changes);
    else
        u->kernel->normalise(piece.count, first_category, components, u->counts, NULL,
                             u->model->theta, u->changes);
    double sum = 0;
    for (size_t k = 0; k < components; k++)
        sum += u->changes[k];
    return sum;
}

double take_shares(const kernel *chosen, const int64_t *counts, bool of_totals, model *m,
                   theta_scratch scratch) {
    update u = {chosen, counts, of_totals ? scratch.totals : NULL, m, scratch.changes};
    return sum_over_pieces(m->features, update_piece, &u);
}
