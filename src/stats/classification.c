#include "stats/classification.h"

#include "base/exact.h"

size_t modal_class(const double *responsibility, size_t components) {
    size_t best = 0;
    for (size_t k = 1; k < components; k++)
        best = responsibility[k] > responsibility[best] ? k : best;
    return best;
}

/* `joint` is [assigned][class], and then the weight assigned to each class. */
static void count_rows(posterior *p, const double *weight, bool proportional, int64_t *joint) {
    size_t components = p->components;
    double scale = fixed_point_scale(p->rows->total_weight);
    for (size_t n = 0; n < p->rows->n_rows; n++) {
        const double *gamma = posterior_row(p, n, NULL);
        size_t first = proportional ? 0 : modal_class(gamma, components);
        for (size_t s = first; s < (proportional ? components : first + 1); s++) {
            double amount = (weight ? weight[n] : p->rows->facts[n].weight) * scale *
                            (proportional ? gamma[s] : 1);
            for (size_t k = 0; k < components; k++)
                joint[s * components + k] += (int64_t)(amount * gamma[k]);
            joint[components * components + s] += (int64_t)amount;
        }
    }
}

static void take_shares(const int64_t *joint, size_t components, double scale,
                        classification *out) {
    int64_t all = 0, right = 0;
    for (size_t i = 0; i < components; i++) {
        int64_t assigned = 0, truly = 0;
        for (size_t j = 0; j < components; j++) {
            assigned += joint[i * components + j];
            truly += joint[j * components + i];
        }
        for (size_t j = 0; j < components; j++) {
            size_t at = i * components + j;
            out->average_posterior[at] = assigned ? (double)joint[at] / (double)assigned : NAN;
            out->error[at] = truly ? (double)joint[j * components + i] / (double)truly : NAN;
        }
        out->assigned_weight[i] = (double)joint[components * components + i] / scale;
        all += assigned;
        right += joint[i * components + i];
    }
    out->misclassified = all ? (double)(all - right) / (double)all : NAN;
}

mfgmix_status classify(const kernel *chosen, const shard *rows, const model *m,
                       const double *weight, bool proportional, classification *out) {
    size_t components = m->components, cells = components * components;
    *out = (classification){0};
    posterior p;
    mfgmix_status status = posterior_create(chosen, rows, m, &p);
    out->assigned_weight = allocate(components, sizeof(double), &status);
    out->average_posterior = allocate(cells, sizeof(double), &status);
    out->error = allocate(cells, sizeof(double), &status);
    int64_t *joint = allocate(cells + components, sizeof *joint, &status);
    status = agree(rows->ranks, status);
    if (!status) {
        count_rows(&p, weight, proportional, joint);
        comm_sum_in_place(rows->ranks, joint, cells + components);
        take_shares(joint, components, fixed_point_scale(rows->total_weight), out);
    }
    free(joint);
    posterior_free(&p);
    return status;
}

void classification_free(classification *c) {
    free(c->assigned_weight);
    free(c->average_posterior);
    free(c->error);
    *c = (classification){0};
}
