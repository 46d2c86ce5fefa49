#include "mixture/estep/estep.h"

/* The first that applies is taken. */
static const estep_route *const ROUTES[] = {&SEQUENCES_ROUTE, &PRODUCTS_ROUTE, &SCREENING_ROUTE,
                                            &PLAIN_ROUTE};

mfgmix_status estep_create(estep *e) {
    mfgmix_status status = MFGMIX_OK;
    for (size_t i = 0; !status && !e->state && i < sizeof ROUTES / sizeof *ROUTES; i++) {
        e->route = ROUTES[i];
        status = agree(whole_shard(e->data->rows)->ranks, e->route->create(e));
    }
    return status;
}

void estep_free(estep *e) {
    if (e->state)
        e->route->free(e);
    free(e->state);
    e->state = NULL;
}

local_sums estep_sum(estep *e, const model *m) {
    fixed_sum own = {0, 0};
    local_sums sums = e->route->sum(e, m, &own);
    int64_t *words = sums.values + sums.count;
    words[0] = own.whole;
    words[1] = own.fraction;
    comm_sum_in_place(ranks_across(m->features), words, 2);
    return (local_sums){sums.values, sums.count + 2};
}

const int64_t *estep_finish(estep *e, const model *m, local_sums sums, double *log_likelihood) {
    fixed_sum sum = {sums.values[sums.count - 2], sums.values[sums.count - 1]};
    fixed_sum_carry(&sum);
    *log_likelihood = (double)sum.whole + (double)sum.fraction * 0x1p-40;
    const int64_t *counts = e->route->finish(e, m, log_likelihood);
    *log_likelihood *= e->data->scale;
    return counts;
}
