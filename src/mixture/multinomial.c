#include "mixture/multinomial.h"

/* From here on, the terms of Stirling's series that are left out are below 1e-15. */
enum { TABULATED = 256 };

static double log_factorial(const kernel *chosen, const double *table, uint64_t count) {
    if (count < TABULATED)
        return table[count];
    const double half_log_two_pi = 0.91893853320467274178;
    double n = (double)count, in[PANEL] = {n}, log_n[PANEL];
    chosen->logarithms(in, 1, 0, log_n);
    return (n + 0.5) * log_n[0] - n + half_log_two_pi + (1 - 1 / (30 * n * n)) / (12 * n);
}

void log_coefficients(const kernel *chosen, const sparse_rows *rows, const size_t *listed,
                      size_t count, double *out) {
    double table[TABULATED];
    for (size_t i = 0; i < TABULATED; i++)
        table[i] = (double)max_size(i, 1);
    chosen->logarithms(table, TABULATED, 0, table);
    for (size_t i = 1; i < TABULATED; i++)
        table[i] += table[i - 1];
    for (size_t n = 0; n < count; n++) {
        sparse_row row = sparse_row_at(rows, listed[n]);
        uint64_t total = 0;
        double repeats = 0;
        for (size_t i = 0; i < row.length; i++) {
            total += row.counts[i];
            repeats += log_factorial(chosen, table, row.counts[i]);
        }
        out[n] = log_factorial(chosen, table, total) - repeats;
    }
}
