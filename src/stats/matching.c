/* Shortest augmenting paths with potentials. Each member of the smaller side, a seeker, is placed
   in turn in a seat of the larger side. */
#include "stats/matching.h"

#include <math.h>

#define NOBODY SIZE_MAX

typedef struct {
    double potential, distance;
    size_t holder, reached_from; /* a seeker; a seat, or NOBODY for the newcomer */
    bool settled;
} seat;

typedef struct {
    const double *gain;
    size_t seeker_stride, seat_stride, n_seats;
    seat *seats;
    double *seeker_potential;
} market;

/* Offers every unsettled seat through `seeker`, and returns the nearest. */
static size_t extend(market *m, size_t seeker, size_t via, double distance) {
    size_t nearest = NOBODY;
    for (size_t j = 0; j < m->n_seats; j++) {
        seat *s = &m->seats[j];
        if (s->settled)
            continue;
        double cost = -m->gain[seeker * m->seeker_stride + j * m->seat_stride];
        double through = distance + cost - m->seeker_potential[seeker] - s->potential;
        if (through < s->distance) {
            s->distance = through;
            s->reached_from = via;
        }
        if (nearest == NOBODY || s->distance < m->seats[nearest].distance)
            nearest = j;
    }
    return nearest;
}

static void place(market *m, size_t newcomer) {
    seat *seats = m->seats;
    for (size_t j = 0; j < m->n_seats; j++)
        seats[j] = (seat){seats[j].potential, INFINITY, seats[j].holder, NOBODY, false};
    size_t at = extend(m, newcomer, NOBODY, 0);
    while (seats[at].holder != NOBODY) {
        seats[at].settled = true;
        at = extend(m, seats[at].holder, at, seats[at].distance);
    }
    double length = seats[at].distance;
    m->seeker_potential[newcomer] += length;
    for (size_t j = 0; j < m->n_seats; j++)
        if (seats[j].settled) {
            m->seeker_potential[seats[j].holder] += length - seats[j].distance;
            seats[j].potential -= length - seats[j].distance;
        }
    for (; seats[at].reached_from != NOBODY; at = seats[at].reached_from)
        seats[at].holder = seats[seats[at].reached_from].holder;
    seats[at].holder = newcomer;
}

mfgmix_status best_matching(const double *gain, size_t n_rows, size_t n_columns, int32_t *match) {
    bool rows_seek = n_rows <= n_columns;
    size_t n_seekers = min_size(n_rows, n_columns);
    market m = {.gain = gain,
                .seeker_stride = rows_seek ? n_columns : 1,
                .seat_stride = rows_seek ? 1 : n_columns,
                .n_seats = max_size(n_rows, n_columns)};
    mfgmix_status status = MFGMIX_OK;
    m.seats = allocate(m.n_seats, sizeof *m.seats, &status);
    m.seeker_potential = allocate(n_seekers, sizeof(double), &status);
    if (!status) {
        for (size_t j = 0; j < m.n_seats; j++)
            m.seats[j].holder = NOBODY;
        for (size_t seeker = 0; seeker < n_seekers; seeker++)
            place(&m, seeker);
        for (size_t row = 0; row < n_rows; row++)
            match[row] = -1;
        for (size_t j = 0; j < m.n_seats; j++) {
            size_t holder = m.seats[j].holder;
            if (holder != NOBODY)
                match[rows_seek ? holder : j] = (int32_t)(rows_seek ? j : holder);
        }
    }
    free(m.seats);
    free(m.seeker_potential);
    return status;
}
