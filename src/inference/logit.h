/* The multinomial logit of the class weights. */
#ifndef MFGMIX_INFERENCE_LOGIT_H
#define MFGMIX_INFERENCE_LOGIT_H

#include <math.h>

#include "base/memory.h"
#include "game/elementary.h"

/* Term t of row n, where `z` is [row][slope] and term 0 is the intercept. */
static inline double term_of(const double *z, size_t n_terms, size_t n, size_t t) {
    return t ? z[n * (n_terms - 1) + t - 1] : 1;
}

/* Row n's class weights under the coefficients [term][component]. None is quite 0. */
static inline void logit_weights(const double *coefficients, size_t n_terms, size_t components,
                                 const double *z, size_t n, double *out) {
    double top = -INFINITY, sum = 0;
    for (size_t k = 0; k < components; k++) {
        out[k] = coefficients[k];
        for (size_t t = 1; t < n_terms; t++)
            out[k] += term_of(z, n_terms, n, t) * coefficients[t * components + k];
        top = out[k] > top ? out[k] : top;
    }
    for (size_t k = 0; k < components; k++)
        sum += out[k] = portable_exp(out[k] - top > -200 ? out[k] - top : -200);
    for (size_t k = 0; k < components; k++)
        out[k] /= sum;
}

#endif
