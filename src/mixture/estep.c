#include "mixture/estep.h"

mfgmix_status estep_create(const kernel *chosen, const patterns *data, size_t capacity, estep *e) {
    *e = (estep){0};
    if (data->rows->sparse)
        return bad_input("--family multinomial cannot be fitted by this build");
    mfgmix_status status = dense_estep_create(chosen, data, capacity, &e->dense);
    e->counts = e->dense.counts;
    return status;
}

void estep_free(estep *e) {
    dense_estep_free(&e->dense);
    *e = (estep){0};
}

double estep_run(estep *e, const model *m, timing *clock) {
    return dense_estep_run(&e->dense, m, clock);
}
