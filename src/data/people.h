/* A panel's rows by person, which is the unit that is sharded, merged and resampled.

   Each person's rows lie together on one rank, in the order of their waves. Only the first has the
   person's weight. So whatever goes by the rows that have weight, such as patterns, the sampling
   design and N, goes by people. The input's shard stays, for all that is reported row by row. */
#ifndef MFGMIX_DATA_PEOPLE_H
#define MFGMIX_DATA_PEOPLE_H

#include "data/shard.h"

typedef struct people {
    shard rows;
    const shard *input; /* borrowed */

    /* The way back from the one to the other. */
    size_t *sent;         /* the input's rows, in the order in which they left */
    size_t *arrival;      /* per row by person: its place in the order in which they came */
    int *n_sent, *n_came; /* per rank */
} people;

/* Collective. The input has a side column of waves, and its empty rows have been set aside. For a
   new fit, `own` is its schema and gets the waves. With NULL, the schema is a model's. The input's
   rows end with their people's weights. Free the result even on failure, and do not move it. */
mfgmix_status people_arrange(shard *input, schema *own, people *out);
void people_free(people *p);

/* Collective. Those who have an answer. */
size_t count_people(const people *p);
/* Collective. Takes `size` bytes for each row by person to that row's place in the input. */
mfgmix_status people_return(const people *p, size_t size, const void *from, void *to);

/* The rows in the order of the input, and those that a model is fitted to. Without waves they are
   the same. */
static inline const shard *input_rows(const shard *rows) {
    return rows->people ? rows->people->input : rows;
}

static inline const shard *fitted_rows(const shard *rows) {
    return rows->people ? &rows->people->rows : rows;
}

#endif
