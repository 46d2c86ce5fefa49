/* What the last step of a stepwise analysis knows of each row's class. The model is held fixed.

   Every estimator maximises the sum over a row's records s of A[s] log sum_k B[s][k] c[k], where
   c[k] is the last step's own probability of class k and of what it observes.
     two-step  One record: A is 1, and B the likelihood of the features, up to a factor.
     ML        A is the assignment, and B[s][k] the chance that class k is assigned to s.
     BCH       A is the assignment times the inverse of those chances, and B the identity. */
#ifndef MFGMIX_INFERENCE_CLASSES_H
#define MFGMIX_INFERENCE_CLASSES_H

#include "mixture/posterior.h"
#include "stats/classification.h"

typedef enum { METHOD_BCH, METHOD_ML, METHOD_TWO_STEP } stepwise_method;
#define STEPWISE_METHOD_NAMES "bch|ml|two-step"

typedef struct {
    const kernel *kernel;
    const shard *rows;  /* borrowed */
    const model *model; /* borrowed */
    stepwise_method method;
    bool proportional;
    double unit;            /* a power of two near the mean weight */
    double *posterior;      /* [row][component] */
    double *log_likelihood; /* per row */
    double entropy;         /* relative: 1 when every assignment is certain */
    classification table;
    double *inverse; /* of table.error, or NULL if two-step finds that singular */
} fixed_classes;

/* Collective. Only what the two-step likelihood needs, so without the table. Free them even on
   failure. */
mfgmix_status fixed_posteriors_create(const kernel *chosen, const shard *rows, const model *m,
                                      fixed_classes *out);
/* Likewise, with the table. Refuses a class that has no weight. */
mfgmix_status fixed_classes_create(const kernel *chosen, const shard *rows, const model *m,
                                   bool proportional, fixed_classes *out);
/* Collective, and once. Refuses classes that the assignment cannot tell apart. */
mfgmix_status fixed_classes_set_method(fixed_classes *c, stepwise_method method);
void fixed_classes_free(fixed_classes *c);

/* Row n's assignment to each class: all to its most probable one, or its posterior. */
void assign_row(const fixed_classes *c, size_t n, double *out);
/* Row n's assignment times the inverse, or without one its posterior. Over any set of rows, the
   former sum to an unbiased count of each class. */
void bch_weights(const fixed_classes *c, size_t n, double *out);
/* Row n's A, for each of its records. Returns their number. */
size_t record_weights(const fixed_classes *c, size_t n, double *out);
/* B for one of those records. */
void record_evidence(const fixed_classes *c, size_t n, size_t record, double *out);

#endif
