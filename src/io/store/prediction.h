/* What a model says about new rows. Every call is collective. */
#ifndef MFGMIX_IO_STORE_PREDICTION_H
#define MFGMIX_IO_STORE_PREDICTION_H

#include "io/store/locked_output.h"
#include "io/store/parts.h"

typedef struct {
    const model *model;
    posterior posterior;
    assessment assessment;
    label_agreement agreement; /* if the rows have labels */
} prediction;

mfgmix_status save_prediction(locked_output *c, prediction *p, const provenance *origin,
                              bool responsibilities);
mfgmix_status save_prediction_csv(locked_output *c, prediction *p, const class_names *classes,
                                  bool responsibilities);

#endif
