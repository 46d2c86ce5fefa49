/* log n!, from the kernel's logarithm, whose bits do not depend on the processor. */
#ifndef MFGMIX_MIXTURE_ESTEP_LOG_FACTORIAL_H
#define MFGMIX_MIXTURE_ESTEP_LOG_FACTORIAL_H

#include "kernel/kernel.h"

/* From here on, the terms of Stirling's series that are left out are below 1e-15. */
enum { TABULATED_FACTORIALS = 256 };

typedef struct {
    const kernel *kernel;
    double small[TABULATED_FACTORIALS];
} log_factorials;

void log_factorials_prepare(const kernel *chosen, log_factorials *table);
double log_factorial(const log_factorials *table, uint64_t count);

#endif
