#include "search/kmeans.h"

#include <math.h>
#include <string.h>

#include "search/draw.h"

enum { MOST_ITERATIONS = 12 };

typedef struct {
    const data_matrix *rows;
    const double *points;
    size_t dimensions, count;
    double *centres;   /* [dimension][centre] */
    double *squares;   /* scratch, per dimension or centre */
    double *distance;  /* per pattern: the square of that to its nearest centre */
    uint32_t *nearest; /* per pattern */
    int64_t *sums;     /* [centre][dimension, then the weight], then the sum of squares */
} clustering;

/* Lets every point compare these centres with its nearest so far, or from centre 0 on afresh. */
static void offer_centres(clustering *c, range offered) {
    double *restrict squares = c->squares;
    for (size_t n = 0; n < c->rows->own.count; n++) {
        memset(squares, 0, offered.count * sizeof *squares);
        for (size_t j = 0; j < c->dimensions; j++) {
            const double x = c->points[n * c->dimensions + j];
            const double *restrict centres = c->centres + j * c->count + offered.first;
            for (size_t k = 0; k < offered.count; k++)
                squares[k] += (x - centres[k]) * (x - centres[k]);
        }
        double least = offered.first ? c->distance[n] : INFINITY;
        size_t nearest = c->nearest[n];
        for (size_t k = 0; k < offered.count; k++) {
            nearest = squares[k] < least ? offered.first + k : nearest;
            least = squares[k] < least ? squares[k] : least;
        }
        c->distance[n] = least;
        c->nearest[n] = (uint32_t)nearest;
    }
}

/* The largest odds / uniform picks a point with a chance nearly in proportion to its odds. Where
   every point is a centre already, the new one stays at the origin. */
static void seed_centre(clustering *c, size_t k, uint64_t salt) {
    const range own = c->rows->own;
    communicator ranks = c->rows->grid;
    double best = 0, *centre = memset(c->squares, 0, c->dimensions * sizeof *centre);
    for (size_t n = 0; n < own.count; n++) {
        double odds = (double)c->rows->amount[own.first + n] * (k ? c->distance[n] : 1);
        double ticket = odds / keyed_uniform(salt, c->rows->data->facts[own.first + n].key);
        if (ticket > best) {
            best = ticket;
            memcpy(centre, c->points + n * c->dimensions, c->dimensions * sizeof *centre);
        }
    }
    comm_broadcast(ranks, centre, c->dimensions * sizeof *centre, rank_with_most(ranks, best));
    for (size_t j = 0; j < c->dimensions; j++)
        c->centres[j * c->count + k] = centre[j];
}

/* Moves each centre to the mean of its points, and returns the sum of squares before the move. */
static double move_centres(clustering *c) {
    const data_matrix *x = c->rows;
    size_t m = c->dimensions, size = c->count * (m + 1);
    double unit = 0x1p59 / (double)(x->total_amount + 1) / (double)m;
    memset(c->sums, 0, (size + 1) * sizeof *c->sums);
    for (size_t n = 0; n < x->own.count; n++) {
        int64_t *sums = c->sums + c->nearest[n] * (m + 1);
        double weight = unit * (double)x->amount[x->own.first + n];
        for (size_t j = 0; j < m; j++)
            sums[j] += (int64_t)(weight * c->points[n * m + j]);
        sums[m] += (int64_t)weight;
        c->sums[size] += (int64_t)(weight * c->distance[n]);
    }
    comm_sum_in_place(x->grid, c->sums, size + 1);
    for (size_t k = 0; k < c->count; k++) {
        const int64_t *sums = c->sums + k * (m + 1);
        for (size_t j = 0; sums[m] > 0 && j < m; j++)
            c->centres[j * c->count + k] = (double)sums[j] / (double)sums[m];
    }
    return (double)c->sums[size];
}

static double cluster(clustering *c, uint64_t salt) {
    for (size_t k = 0; k < c->count; k++) {
        seed_centre(c, k, salt + k);
        offer_centres(c, (range){k, 1});
    }
    double squares = move_centres(c), before = INFINITY;
    for (size_t i = 0; i < MOST_ITERATIONS && squares < 0.999 * before; i++) {
        offer_centres(c, (range){0, c->count});
        before = squares;
        squares = move_centres(c);
    }
    return squares;
}

mfgmix_status kmeans_try(const data_matrix *rows, const double *points, size_t count, uint64_t salt,
                         double *least, uint32_t *nearest) {
    clustering c = {.rows = rows, .points = points, .dimensions = rows->columns, .count = count};
    mfgmix_status status = MFGMIX_OK;
    c.centres = allocate(count, c.dimensions * sizeof *c.centres, &status);
    c.squares = allocate(max_size(count, c.dimensions), sizeof *c.squares, &status);
    c.distance = allocate(rows->own.count, sizeof *c.distance, &status);
    c.nearest = allocate(rows->own.count, sizeof *c.nearest, &status);
    c.sums = allocate(count + 1, (c.dimensions + 1) * sizeof *c.sums, &status);
    status = agree(rows->grid, status);
    double squares = status ? INFINITY : cluster(&c, salt);
    if (!status && squares < *least) {
        *least = squares;
        memcpy(nearest + rows->own.first, c.nearest, rows->own.count * sizeof *nearest);
    }
    free(c.centres);
    free(c.squares);
    free(c.distance);
    free(c.nearest);
    free(c.sums);
    return status;
}
