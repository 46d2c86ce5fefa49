#include "mixture/posterior.h"

mfgmix_status posterior_create(const kernel *chosen, const shard *rows, const model *m,
                               posterior *p) {
    *p = (posterior){.rows = rows, .components = m->components};
    return rows->sparse ? sparse_posterior_create(chosen, rows, m, &p->sparse)
                        : dense_posterior_create(chosen, rows, m, &p->dense);
}

void posterior_free(posterior *p) {
    dense_posterior_free(&p->dense);
    sparse_posterior_free(&p->sparse);
    *p = (posterior){0};
}

const double *posterior_row(posterior *p, size_t n, double *log_likelihood) {
    return p->rows->sparse ? sparse_posterior_row(&p->sparse, n, log_likelihood)
                           : dense_posterior_row(&p->dense, n, log_likelihood);
}
