#include "search/kmeans.h"

#include <math.h>
#include <string.h>

#include "search/draw.h"

enum { MOST_ITERATIONS = 12 };

typedef struct {
    const listing *rows;
    const double *points;
    size_t dimensions, count;
    double *centres;   /* [centre][dimension] */
    double *distance;  /* per pattern: the square of that to its nearest centre */
    uint32_t *nearest; /* per pattern */
    int64_t *sums;     /* [centre][dimension, then the weight], then the sum of squares */
} clustering;

/* Lets every point compare centre k with its nearest so far. */
static void offer_centre(clustering *c, size_t k) {
    const double *centre = c->centres + k * c->dimensions;
    for (size_t n = 0; n < c->rows->data->count; n++) {
        const double *x = c->points + n * c->dimensions;
        double square = 0;
        for (size_t j = 0; j < c->dimensions; j++)
            square += (x[j] - centre[j]) * (x[j] - centre[j]);
        if (k == 0 || square < c->distance[n]) {
            c->distance[n] = square;
            c->nearest[n] = (uint32_t)k;
        }
    }
}

/* The largest odds / uniform picks a point with a chance nearly in proportion to its odds. Where
   every point is a centre already, the new one stays at the origin. */
static void seed_centre(clustering *c, size_t k, uint64_t salt) {
    const patterns *data = c->rows->data;
    communicator ranks = data->rows->ranks;
    double best = 0, *centre = c->centres + k * c->dimensions;
    for (size_t n = 0; n < data->count; n++) {
        double odds = (double)c->rows->amount[n] * (k ? c->distance[n] : 1);
        double ticket = odds / keyed_uniform(salt, data->facts[n].key);
        if (ticket > best) {
            best = ticket;
            memcpy(centre, c->points + n * c->dimensions, c->dimensions * sizeof *centre);
        }
    }
    comm_broadcast(ranks, centre, c->dimensions * sizeof *centre, rank_with_most(ranks, best));
}

/* Moves each centre to the mean of its points, and returns the sum of squares before the move. */
static double move_centres(clustering *c) {
    const listing *l = c->rows;
    size_t m = c->dimensions, size = c->count * (m + 1);
    double unit = 0x1p59 / (double)(l->total_amount + 1) / (double)m;
    memset(c->sums, 0, (size + 1) * sizeof *c->sums);
    for (size_t n = 0; n < l->data->count; n++) {
        int64_t *sums = c->sums + c->nearest[n] * (m + 1);
        double weight = unit * (double)l->amount[n];
        for (size_t j = 0; j < m; j++)
            sums[j] += (int64_t)(weight * c->points[n * m + j]);
        sums[m] += (int64_t)weight;
        c->sums[size] += (int64_t)(weight * c->distance[n]);
    }
    comm_sum_in_place(l->data->rows->ranks, c->sums, size + 1);
    for (size_t k = 0; k < c->count; k++) {
        const int64_t *sums = c->sums + k * (m + 1);
        for (size_t j = 0; sums[m] > 0 && j < m; j++)
            c->centres[k * m + j] = (double)sums[j] / (double)sums[m];
    }
    return (double)c->sums[size];
}

static double cluster(clustering *c, uint64_t salt) {
    for (size_t k = 0; k < c->count; k++) {
        seed_centre(c, k, salt + k);
        offer_centre(c, k);
    }
    double squares = move_centres(c), before = INFINITY;
    for (size_t i = 0; i < MOST_ITERATIONS && squares < 0.999 * before; i++) {
        for (size_t k = 0; k < c->count; k++)
            offer_centre(c, k);
        before = squares;
        squares = move_centres(c);
    }
    return squares;
}

mfgmix_status kmeans_try(const listing *rows, const double *points, size_t count, uint64_t salt,
                         double *least, uint32_t *nearest) {
    const patterns *data = rows->data;
    clustering c = {.rows = rows, .points = points, .dimensions = rows->columns, .count = count};
    mfgmix_status status = MFGMIX_OK;
    c.centres = allocate(count, c.dimensions * sizeof *c.centres, &status);
    c.distance = allocate(data->count, sizeof *c.distance, &status);
    c.nearest = allocate(data->count, sizeof *c.nearest, &status);
    c.sums = allocate(count + 1, (c.dimensions + 1) * sizeof *c.sums, &status);
    status = agree(whole_shard(data->rows)->ranks, status);
    double squares = status ? INFINITY : cluster(&c, salt);
    if (!status && squares < *least) {
        *least = squares;
        memcpy(nearest, c.nearest, data->count * sizeof *nearest);
    }
    free(c.centres);
    free(c.distance);
    free(c.nearest);
    free(c.sums);
    return status;
}
