/* What the multinomial family adds to a row's likelihood. */
#ifndef MFGMIX_MIXTURE_MULTINOMIAL_H
#define MFGMIX_MIXTURE_MULTINOMIAL_H

#include "data/sparse_rows.h"
#include "kernel/kernel.h"

/* log(total! / the product of count!) for each of the rows whose numbers are listed. It uses the
   kernel's logarithm, whose bits do not depend on the processor. */
void log_coefficients(const kernel *chosen, const sparse_rows *rows, const size_t *listed,
                      size_t count, double *out);

#endif
