/* The E-step on packed rows. */
#ifndef MFGMIX_MIXTURE_DENSE_ESTEP_H
#define MFGMIX_MIXTURE_DENSE_ESTEP_H

#include "mixture/dense/column_slice.h"
#include "mixture/dense/odds.h"
#include "mixture/dense/screening.h"
#include "mixture/dense/short_rows.h"
#include "mixture/division.h"

typedef struct {
    const patterns *data; /* these two are borrowed */
    const division *shares;
    regression regression;
    odds odds;             /* for a regression on short rows */
    short_rows short_rows; /* if it has a kernel, it takes the place of all that follows */

    column_slice slice;
    scorer scorer;
    work_queue queue;
    histogram histogram;
    screening screening;
    bool by_entropy;     /* the log-likelihood comes from the counts and the entropy */
    bool reads_own_part; /* of pi, so that the model may be divided */

    /* [category][component], the components' totals, then the two words of a fixed_sum. */
    int64_t *counts;
} dense_estep;

/* Collective. It must not be moved afterwards. */
mfgmix_status dense_estep_create(const kernel *chosen, const patterns *data, const division *shares,
                                 size_t capacity, dense_estep *e);
void dense_estep_free(dense_estep *e);

/* Collective. As estep_run(). */
double dense_estep_run(dense_estep *e, const model *m, timing *clock);

#endif
