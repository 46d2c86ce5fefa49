/* What the moves of a search do to the origins of a chain (mixture/model.h). Without waves they do
   nothing but to alpha. They leave the shares to be normalised. */
#ifndef MFGMIX_SEARCH_ORIGINS_H
#define MFGMIX_SEARCH_ORIGINS_H

#include "mixture/model.h"

/* Multiplies class k's weight, and its share from every origin. */
void scale_class(double factor, size_t k, model *m);
/* Moves class `to`, as an origin, that part of the way towards class `from`. */
void blend_origins(double part, size_t from, size_t to, model *m);
/* Class k is entered in proportion to its alpha, from anywhere but itself, where people stay with
   that chance more. Those who leave it go by alpha too. */
void loosen_class(double staying, size_t k, model *m);
/* Mixes each origin's shares with equal ones. */
void flatten_origins(double strength, model *m);

#endif
