/* The ranks divide the work on a wide model by features: each takes theta, logarithms and
   extrapolation for its own. A sum over the model is made of pieces that depend on the schema
   alone, and so has the same bits however they are divided. */
#ifndef MFGMIX_MIXTURE_DIVISION_H
#define MFGMIX_MIXTURE_DIVISION_H

#include "data/shard.h"
#include "mixture/model.h"

typedef struct {
    range distributions;
    range rows; /* of a model, as in model_rows() */
} model_part;

typedef struct {
    communicator ranks; /* this rank alone, where dividing would not pay */
    const schema *features;
    size_t piece_length, n_pieces; /* the length is in distributions */
    range own_pieces;

    /* This rank's pieces as one, and then what every rank keeps: the rows after the categories. A
       narrow model is a single piece, which takes those rows in. */
    model_part own[2];
    range own_columns; /* of packed rows, which hold exactly this rank's categories */

    int *n_categories, *first_category; /* per rank */
    int *n_columns;                     /* likewise */
    double *sums;                       /* per piece */
} division;

/* These run over the rows of a model that this rank works on, and over their places in pi. */
#define EACH_OWN_ROW(d, row) EACH_OWN(d, 1, row)
#define EACH_OWN_VALUE(d, m, i) EACH_OWN(d, (m)->components, i)
#define EACH_OWN(d, per_row, i)                                                                    \
    for (const model_part *part_ = (d)->own; part_ < (d)->own + 2; part_++)                        \
        for (size_t i = part_->rows.first * (per_row), end_ = (i) + part_->rows.count * (per_row); \
             (i) < end_; (i)++)

/* Free it even on failure. */
mfgmix_status division_create(const shard *rows, size_t capacity, division *d);
void division_free(division *d);

static inline bool is_shared_out(const division *d) {
    return d->ranks.size > 1;
}

/* Collective. The sum of a term over all parts of a model. Each rank is asked only for its own. */
double division_sum(const division *d, double (*term)(void *context, model_part part),
                    void *context);
/* Collective. Gives every rank the others' parts of an array [category][component]. */
void division_gather(const division *d, size_t components, double *values);

/* Copies this rank's part of an array that is laid out like pi. */
void division_copy(const division *d, const model *m, double *to, const double *from);
/* model_normalise() for this rank's part. */
void division_normalise(const division *d, model *m);
/* model_restart_theta() for this rank's part, after which the model is divided. */
void division_restart_theta(const division *d, model *m);
/* Collective. Makes a divided model whole. */
void division_complete(const division *d, model *m);

#endif
