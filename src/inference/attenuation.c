#include "inference/attenuation.h"

#include <math.h>
#include <string.h>

#include "inference/matrix.h"

/* Beyond either of these, the bias is small beside the standard error. */
static const double CLEAR_ENTROPY = 0.7, AMPLE_ROWS_A_PARAMETER = 200;

/* Collective. Moves `p` to the two-step estimate. */
static mfgmix_status fit_two_step(const last_step *step, parameters *p) {
    fixed_classes classes = *step->classes;
    classes.method = METHOD_TWO_STEP;
    last_step same = *step;
    same.classes = &classes;
    maximum top;
    mfgmix_status status = fit_last_step(&same, p, &top);
    free(top.covariance);
    return status;
}

/* Collective. Climbs the likelihood of the features and the covariates together, over the rows of
   the last step. */
static mfgmix_status fit_one_step(const last_step *step, parameters *joint) {
    shard rows = *step->classes->rows;
    schema features = *rows.features;
    features.covariates = *step->terms;
    rows.features = &features;
    rows.terms = (double *)step->values;
    mfgmix_status status = MFGMIX_OK;
    observations data = {.rows = &rows, .unit = step->classes->unit};
    data.each = allocate(rows.n_rows, sizeof *data.each, &status);
    status = agree(rows.ranks, status);
    for (size_t n = 0; !status && n < rows.n_rows; n++)
        if (step->weight[n] > 0)
            data.each[data.count++] = (observation){.row = n, .weight = step->weight[n]};
    data.total_count = comm_count(rows.ranks, data.count);
    maximum top = {0};
    if (!status)
        status = climb_likelihood(&data, false, joint, &top);
    free(top.covariance);
    observations_free(&data);
    return status;
}

mfgmix_status allow_for_attenuation(const last_step *step, const first_step *first,
                                    const parameters *p, double *errors) {
    const fixed_classes *classes = step->classes;
    const parameters *measured = &first->model.estimate;
    if (classes->entropy >= CLEAR_ENTROPY ||
        classes->rows->total_weight >= AMPLE_ROWS_A_PARAMETER * (double)measured->n_free)
        return MFGMIX_OK;
    size_t offset = first_coefficient(measured), n = count_cells(p);
    parameters two_step = *p, joint;
    mfgmix_status status = parameters_allocate(&two_step),
                  second =
                      parameters_with_rows(measured, offset / p->components + p->n_rows, &joint);
    status = agree(classes->rows->ranks, status ? status : second);
    if (!status) {
        memcpy(two_step.value, p->value, n * sizeof(double));
        status = fit_two_step(step, &two_step);
    }
    if (!status) {
        memcpy(joint.value + offset, two_step.value, n * sizeof(double));
        parameters_settle(&joint);
        status = fit_one_step(step, &joint);
    }
    if (!status) {
        double *bias = two_step.value;
        design_to_own_units(step->terms, p->components, joint.value + offset);
        design_to_own_units(step->terms, p->components, bias);
        add_multiple(n, -1, joint.value + offset, bias);
        for (size_t i = 0; i < n; i++)
            errors[i] = sqrt(errors[i] * errors[i] + bias[i] * bias[i]);
    }
    parameters_free(&two_step);
    parameters_free(&joint);
    return status;
}
