/* Carrying a model over to other data. */
#ifndef MFGMIX_FIT_ADAPT_H
#define MFGMIX_FIT_ADAPT_H

#include "fit/fitted_model.h"

/* The stored model over the features of some data: matched by name where both have the names, and
   otherwise by position. */
mfgmix_status adapt_model(const fitted_model *stored, const schema *features, model *out);

#endif
