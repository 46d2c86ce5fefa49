/* A model against known labels. Rows count by their weight; rows without a label do not count. */
#ifndef MFGMIX_STATS_LABELS_H
#define MFGMIX_STATS_LABELS_H

#include "stats/assessment.h"

typedef struct {
    double *h;        /* [label][component]: the paper's H, a label's mean responsibilities */
    int32_t *matched; /* per label: the one-to-one matching with the largest sum of H, or -1 */
    double *pi; /* [category][label]: each label's own distributions, the paper's "ideal" ones */
    double accuracy, nmi, ari; /* of the assignments */
} label_agreement;

/* Collective. */
mfgmix_status compare_with_labels(const kernel *chosen, const shard *rows, const model *m,
                                  const assessment *a, label_agreement *out);
void label_agreement_free(label_agreement *agreement);

#endif
