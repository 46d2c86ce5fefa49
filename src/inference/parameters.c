#include "inference/parameters.h"

#include <math.h>
#include <string.h>

mfgmix_status parameters_allocate(parameters *p) {
    mfgmix_status status = MFGMIX_OK;
    p->value = allocate(count_cells(p), sizeof *p->value, &status);
    p->cell = allocate(count_cells(p), sizeof *p->cell, &status);
    p->against = allocate(count_cells(p), sizeof *p->against, &status);
    p->unit = allocate(p->n_moment_rows * p->components, sizeof *p->unit, &status);
    return status;
}

mfgmix_status parameters_with_rows(const parameters *from, size_t n_rows, parameters *to) {
    *to = (parameters){.components = from->components,
                       .n_rows = n_rows,
                       .n_blocks = from->n_blocks,
                       .first_row = from->first_row,
                       .logits = from->logits,
                       .n_moment_rows = from->n_moment_rows};
    const size_t kept = first_coefficient(from);
    mfgmix_status status = parameters_allocate(to);
    if (status)
        return status;
    memcpy(to->value, from->value, kept * sizeof *to->value);
    memcpy(to->unit, from->unit, to->n_moment_rows * to->components * sizeof *to->unit);
    if (!from->follows)
        return MFGMIX_OK;
    const size_t n_followers = from->first_follower[kept];
    to->first_follower = allocate(count_cells(to) + 1, sizeof *to->first_follower, &status);
    to->follower = allocate(n_followers, sizeof *to->follower, &status);
    to->follows = allocate(count_cells(to), sizeof *to->follows, &status);
    if (status)
        return status;
    for (size_t cell = 0; cell <= count_cells(to); cell++)
        to->first_follower[cell] = from->first_follower[min_size(cell, kept)];
    memcpy(to->follower, from->follower, n_followers * sizeof *to->follower);
    memcpy(to->follows, from->follows, kept * sizeof *to->follows);
    return MFGMIX_OK;
}

void parameters_free(parameters *p) {
    free(p->own_first_row);
    free(p->value);
    free(p->unit);
    free(p->first_follower);
    free(p->follower);
    free(p->follows);
    free(p->cell);
    free(p->against);
    *p = (parameters){0};
}

static void add_free(parameters *p, size_t cell, size_t against) {
    p->cell[p->n_free] = cell;
    p->against[p->n_free++] = against;
}

static void settle_block(parameters *p, size_t first, size_t end) {
    size_t largest = first;
    for (size_t i = first; i < end; i += p->components)
        largest = p->value[i] > p->value[largest] ? i : largest;
    double rest = 1;
    for (size_t i = first; i < end; i += p->components) {
        if (i == largest)
            continue;
        if (p->value[i] < BOUNDARY)
            p->value[i] = AT_ZERO;
        else
            add_free(p, i, largest);
        rest -= p->value[i];
    }
    p->value[largest] = rest;
}

static bool is_follower(const parameters *p, size_t cell) {
    return p->follows && p->follows[cell];
}

void parameters_follow(parameters *p) {
    if (!p->follows)
        return;
    for (size_t cell = 0; cell < count_cells(p); cell++)
        p->value[cell] = p->follows[cell] ? 0 : p->value[cell];
    for (size_t cell = 0; cell < count_cells(p); cell++)
        for (size_t i = p->first_follower[cell]; i < p->first_follower[cell + 1]; i++)
            p->value[p->follower[i]] += p->value[cell] == AT_ZERO ? 0 : p->value[cell];
    for (size_t cell = 0; cell < count_probabilities(p); cell++)
        p->value[cell] = fmax(p->value[cell], AT_ZERO);
}

void parameters_settle(parameters *p) {
    size_t components = p->components;
    p->n_free = 0;
    for (size_t b = 0; b < p->n_blocks; b++)
        for (size_t k = 0; k < components && p->first_row[b] < p->first_row[b + 1]; k++)
            if (!is_follower(p, p->first_row[b] * components + k))
                settle_block(p, p->first_row[b] * components + k, p->first_row[b + 1] * components);
    for (size_t i = count_probabilities(p); i < count_cells(p); i++)
        if (i < first_coefficient(p) ? !is_follower(p, i) : !p->logits || i % components)
            add_free(p, i, NO_CELL);
    parameters_follow(p);
}

static double along(const parameters *p, size_t i, const double *by_cell, size_t stride) {
    return with_followers(p, p->cell[i], by_cell, stride) -
           (p->against[i] == NO_CELL ? 0 : with_followers(p, p->against[i], by_cell, stride));
}

void restrict_vector(const parameters *p, const double *by_cell, double *out) {
    for (size_t i = 0; i < p->n_free; i++)
        out[i] = along(p, i, by_cell, 1);
}

void restrict_rows(const parameters *p, size_t width, const double *by_cell, double *out) {
    for (size_t i = 0; i < p->n_free; i++)
        for (size_t j = 0; j < width; j++)
            *out++ = along(p, i, by_cell + j, width);
}

/* The cells that move as a free parameter rises, one at a time: first its own with its followers,
   and then those that fall. */
typedef struct {
    const parameters *p;
    size_t cell, against;
    range left; /* the followers that are still to come */
    double sign;
} moving_cells;

static moving_cells first_moving(const parameters *p, size_t i) {
    return (moving_cells){p, p->cell[i], p->against[i], followers_of(p, p->cell[i]), 1};
}

static void next_moving(moving_cells *c) {
    if (c->left.count) {
        c->cell = c->p->follower[c->left.first++];
        c->left.count--;
    } else {
        *c = (moving_cells){c->p, c->against, NO_CELL, {0, 0}, -1};
        c->left = c->cell == NO_CELL ? c->left : followers_of(c->p, c->cell);
    }
}

void restrict_matrix(const parameters *a, const parameters *b, const double *by_cell, size_t stride,
                     double *out, size_t out_stride) {
    for (size_t i = 0; i < a->n_free; i++) {
        double *row = out + i * out_stride;
        memset(row, 0, b->n_free * sizeof *row);
        for (moving_cells c = first_moving(a, i); c.cell != NO_CELL; next_moving(&c))
            for (size_t j = 0; j < b->n_free; j++)
                row[j] += c.sign * along(b, j, by_cell + c.cell * stride, 1);
    }
}

void expand_covariance(const parameters *p, const double *covariance, double *by_cell) {
    size_t n = count_cells(p);
    memset(by_cell, 0, n * n * sizeof *by_cell);
    for (size_t i = 0; i < p->n_free; i++)
        for (size_t j = 0; j < p->n_free; j++)
            for (moving_cells r = first_moving(p, i); r.cell != NO_CELL; next_moving(&r))
                for (moving_cells c = first_moving(p, j); c.cell != NO_CELL; next_moving(&c))
                    by_cell[r.cell * n + c.cell] += r.sign * c.sign * covariance[i * p->n_free + j];
}
