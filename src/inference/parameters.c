#include "inference/parameters.h"

#include <string.h>

mfgmix_status parameters_allocate(parameters *p) {
    mfgmix_status status = MFGMIX_OK;
    p->value = allocate(count_cells(p), sizeof *p->value, &status);
    p->cell = allocate(count_cells(p), sizeof *p->cell, &status);
    p->against = allocate(count_cells(p), sizeof *p->against, &status);
    return status;
}

void parameters_free(parameters *p) {
    free(p->value);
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

void parameters_settle(parameters *p) {
    size_t components = p->components;
    p->n_free = 0;
    for (size_t b = 0; b < p->n_blocks; b++)
        for (size_t k = 0; k < components && p->first_row[b] < p->first_row[b + 1]; k++)
            settle_block(p, p->first_row[b] * components + k, p->first_row[b + 1] * components);
    for (size_t i = first_unbounded(p); i < count_cells(p); i++)
        if (!p->logits || i % components)
            add_free(p, i, NO_CELL);
}

static double along(const parameters *p, size_t i, const double *by_cell) {
    return by_cell[p->cell[i]] - (p->against[i] == NO_CELL ? 0 : by_cell[p->against[i]]);
}

void restrict_vector(const parameters *p, const double *by_cell, double *out) {
    for (size_t i = 0; i < p->n_free; i++)
        out[i] = along(p, i, by_cell);
}

void restrict_rows(const parameters *p, size_t width, const double *by_cell, double *out) {
    for (size_t i = 0; i < p->n_free; i++, out += width) {
        memcpy(out, by_cell + p->cell[i] * width, width * sizeof *out);
        for (size_t j = 0; p->against[i] != NO_CELL && j < width; j++)
            out[j] -= by_cell[p->against[i] * width + j];
    }
}

void restrict_matrix(const parameters *a, const parameters *b, const double *by_cell, size_t stride,
                     double *out, size_t out_stride) {
    for (size_t i = 0; i < a->n_free; i++) {
        double *row = out + i * out_stride;
        restrict_vector(b, by_cell + a->cell[i] * stride, row);
        for (size_t j = 0; a->against[i] != NO_CELL && j < b->n_free; j++)
            row[j] -= along(b, j, by_cell + a->against[i] * stride);
    }
}

void expand_covariance(const parameters *p, const double *covariance, double *by_cell) {
    size_t n = count_cells(p);
    memset(by_cell, 0, n * n * sizeof *by_cell);
    for (size_t i = 0; i < p->n_free; i++)
        for (size_t j = 0; j < p->n_free; j++) {
            const size_t rows[] = {p->cell[i], p->against[i]};
            const size_t columns[] = {p->cell[j], p->against[j]};
            for (size_t r = 0; r < 2 && rows[r] != NO_CELL; r++)
                for (size_t c = 0; c < 2 && columns[c] != NO_CELL; c++)
                    by_cell[rows[r] * n + columns[c]] +=
                        (r == c ? 1 : -1) * covariance[i * p->n_free + j];
        }
}
