#include "mixture/estep/log_factorial.h"

void log_factorials_prepare(const kernel *chosen, log_factorials *table) {
    double *logs = table->small;
    table->kernel = chosen;
    for (size_t i = 0; i < TABULATED_FACTORIALS; i++)
        logs[i] = (double)max_size(i, 1);
    chosen->logarithms(logs, TABULATED_FACTORIALS, 0, logs);
    for (size_t i = 1; i < TABULATED_FACTORIALS; i++)
        logs[i] += logs[i - 1];
}

double log_factorial(const log_factorials *table, uint64_t count) {
    if (count < TABULATED_FACTORIALS)
        return table->small[count];
    const double half_log_two_pi = 0.91893853320467274178;
    double n = (double)count, in[PANEL] = {n}, log_n[PANEL];
    table->kernel->logarithms(in, 1, 0, log_n);
    return (n + 0.5) * log_n[0] - n + half_log_two_pi + (1 - 1 / (30 * n * n)) / (12 * n);
}
