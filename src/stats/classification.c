#include "stats/classification.h"

#include "base/exact.h"

size_t modal_class(const double *responsibility, size_t components) {
    size_t best = 0;
    double largest = responsibility[0];
    for (size_t k = 1; k < components; k++) {
        best = responsibility[k] > largest ? k : best;
        largest = largest > responsibility[k] ? largest : responsibility[k];
    }
    return best;
}

mfgmix_status classification_create(const shard *rows, size_t components, classification *out) {
    const size_t cells = product(components, components);
    *out = (classification){.components = components, .scale = fixed_point_scale(rows->row_weight)};
    mfgmix_status status = MFGMIX_OK;
    out->joint = allocate(product(components + 1, components), sizeof *out->joint, &status);
    out->assigned_weight = allocate(components, sizeof(double), &status);
    out->average_posterior = allocate(cells, sizeof(double), &status);
    out->error = allocate(cells, sizeof(double), &status);
    return status;
}

void classification_free(classification *c) {
    free(c->joint);
    free(c->assigned_weight);
    free(c->average_posterior);
    free(c->error);
    *c = (classification){0};
}

void classification_add(classification *c, size_t assigned, double weight,
                        const double *responsibility) {
    const size_t components = c->components;
    const double amount = weight * c->scale;
    for (size_t k = 0; k < components; k++)
        c->joint[assigned * components + k] += (int64_t)(amount * responsibility[k]);
    c->joint[components * components + assigned] += (int64_t)amount;
}

void classification_finish(communicator ranks, classification *c) {
    const size_t components = c->components;
    const int64_t *joint = c->joint;
    comm_sum_in_place(ranks, c->joint, (components + 1) * components);
    int64_t all = 0, right = 0;
    for (size_t i = 0; i < components; i++) {
        int64_t assigned = 0, truly = 0;
        for (size_t j = 0; j < components; j++) {
            assigned += joint[i * components + j];
            truly += joint[j * components + i];
        }
        for (size_t j = 0; j < components; j++) {
            size_t at = i * components + j;
            c->average_posterior[at] = assigned ? (double)joint[at] / (double)assigned : NAN;
            c->error[at] = truly ? (double)joint[j * components + i] / (double)truly : NAN;
        }
        c->assigned_weight[i] = (double)joint[components * components + i] / c->scale;
        all += assigned;
        right += joint[i * components + i];
    }
    c->misclassified = all ? (double)(all - right) / (double)all : NAN;
}
