#include "mixture/estep.h"

mfgmix_status estep_create(const kernel *chosen, const patterns *data, const division *shares,
                           size_t capacity, estep *e) {
    *e = (estep){0};
    mfgmix_status status = data->rows->sparse
                               ? sparse_estep_create(chosen, data, capacity, &e->sparse)
                               : dense_estep_create(chosen, data, shares, capacity, &e->dense);
    e->counts = data->rows->sparse ? e->sparse.counts : e->dense.counts;
    return status;
}

void estep_free(estep *e) {
    dense_estep_free(&e->dense);
    sparse_estep_free(&e->sparse);
    *e = (estep){0};
}

double estep_run(estep *e, const model *m, timing *clock) {
    return e->sparse.data ? sparse_estep_run(&e->sparse, m, clock)
                          : dense_estep_run(&e->dense, m, clock);
}
