#include "fit/group_fits.h"

#include <math.h>
#include <string.h>

mfgmix_status group_fits_create(const selection *fit, group_fits *out) {
    const group_searches *g = &fit->comparison;
    *out = (group_fits){.plain = g->plain};
    char reason[MESSAGE_SIZE];
    if (!g->column)
        return MFGMIX_OK;
    if (!selection_compares_groups(fit, reason, sizeof reason)) {
        notice(NOTICE_WITHHELD, "measurement invariance is not tested%s", reason);
        return MFGMIX_OK;
    }
    mfgmix_status status = MFGMIX_OK;
    out->models = allocate(g->count, sizeof *out->models, &status);
    out->log_likelihood = allocate(g->count, sizeof(double), &status);
    out->count = status ? 0 : g->count;
    for (size_t i = 0; !status && i < out->count; i++) {
        out->log_likelihood[i] = g->members[i] ? g->log_likelihood[i] : NAN;
        if (!g->members[i])
            continue;
        model *m = &out->models[i];
        status = model_create(&out->plain, g->components, m);
        if (!status) {
            memcpy(m->pi, group_model(g, i).pi, model_size(m) * sizeof(double));
            model_restart_theta(m);
        }
    }
    return agree(fit->rows->ranks, status);
}

void group_fits_free(group_fits *fits) {
    for (size_t i = 0; i < fits->count; i++)
        model_free(&fits->models[i]);
    free(fits->models);
    free(fits->log_likelihood);
    *fits = (group_fits){0};
}
