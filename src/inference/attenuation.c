/* The bias is half the trace of the slopes' second derivative by the model, times the model's
   covariance. With that covariance as F'F, it is half the sum of the second differences along the
   rows of F. */
#include "inference/attenuation.h"

#include <string.h>

#include "inference/matrix.h"

/* Beyond either of these, the bias is small beside the standard error. */
static const double CLEAR_ENTROPY = 0.7, AMPLE_ROWS_A_PARAMETER = 200;

/* The step, in standard errors. It is shortened to keep the probabilities above 0. */
static const double LONGEST_STEP = 0.2, SHORTEST_STEP = 1e-3;

/* More rows of F than this are added together, which keeps the trace in expectation. */
enum { MOST_DIRECTIONS = 32 };

typedef struct {
    const last_step *step;
    const parameters *p;
    double *direction; /* by cell of the model */
    model moved;
    parameters refitted;
    double *bias; /* by cell of this step */
} probe;

/* Returns the length of a step along the direction. */
static double set_direction(probe *b, const parameters *model, const double *factor, size_t rank,
                            size_t index) {
    memset(b->direction, 0, count_cells(model) * sizeof *b->direction);
    for (size_t row = index; row < rank; row += MOST_DIRECTIONS) {
        double sign = keyed_uniform(0, row) < 0.5 ? -1 : 1;
        for (size_t i = 0; i < model->n_free && model->against[i] != NO_CELL; i++) {
            b->direction[model->cell[i]] += sign * factor[row * model->n_free + i];
            b->direction[model->against[i]] -= sign * factor[row * model->n_free + i];
        }
    }
    double length = LONGEST_STEP;
    for (size_t i = 0; i < theta_size(&b->moved); i++)
        if (b->direction[i] != 0)
            length = fmin(length, b->step->classes->model->pi[i] / fabs(b->direction[i]) / 2);
    return length;
}

/* Collective. Adds one side of a second difference. */
static mfgmix_status add_side(probe *b, double length) {
    const fixed_classes *classes = b->step->classes;
    memcpy(b->moved.pi, classes->model->pi, model_size(&b->moved) * sizeof(double));
    add_multiple(theta_size(&b->moved), length, b->direction, b->moved.pi);
    memcpy(b->refitted.value, b->p->value, count_cells(b->p) * sizeof(double));
    fixed_classes blurred;
    last_step step = *b->step;
    step.classes = &blurred;
    maximum top = {0};
    mfgmix_status status =
        fixed_classes_create(classes->kernel, classes->rows, &b->moved, false, &blurred);
    if (!status)
        status = fixed_classes_set_method(&blurred, METHOD_TWO_STEP);
    if (!status)
        status = fit_last_step(&step, &b->refitted, &top);
    for (size_t i = 0; !status && i < count_cells(b->p); i++)
        b->bias[i] += (b->refitted.value[i] - b->p->value[i]) / (2 * length * length);
    free(top.covariance);
    fixed_classes_free(&blurred);
    return status;
}

mfgmix_status allow_for_attenuation(const last_step *step, const first_step *first,
                                    const parameters *p, double *covariance) {
    const fixed_classes *classes = step->classes;
    const parameters *model = &first->model.estimate;
    if (classes->entropy >= CLEAR_ENTROPY ||
        classes->rows->total_weight >= AMPLE_ROWS_A_PARAMETER * (double)model->n_free)
        return MFGMIX_OK;
    probe b = {.step = step, .p = p, .refitted = *p};
    size_t rank = 0;
    mfgmix_status status = parameters_allocate(&b.refitted);
    double *factor = new_matrix(model->n_free, model->n_free, &status);
    b.direction = new_matrix(1, count_cells(model), &status);
    b.bias = new_matrix(1, count_cells(p), &status);
    if (!status)
        status = model_create(classes->model->features, p->components, &b.moved);
    if (!status)
        status =
            factor_semidefinite(model->n_free, 1e-9, first->model.top.covariance, factor, &rank);
    status = agree(classes->rows->ranks, status);
    for (size_t index = 0; !status && index < min_size(rank, MOST_DIRECTIONS); index++) {
        double length = set_direction(&b, model, factor, rank, index);
        for (int side = -1; !status && length >= SHORTEST_STEP && side <= 1; side += 2)
            status = add_side(&b, side * length);
    }
    for (size_t i = 0, n = p->n_free; !status && i < n * n; i++)
        covariance[i] += b.bias[p->cell[i / n]] * b.bias[p->cell[i % n]];
    parameters_free(&b.refitted);
    model_free(&b.moved);
    free(factor);
    free(b.direction);
    free(b.bias);
    return status;
}
