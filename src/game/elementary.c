#include "game/elementary.h"

#include <stdint.h>
#include <string.h>

/* ln 2 in two parts; the first times any exponent is exact. */
static const double LN2_HIGH = 0x1.62e42feep-1, LN2_LOW = 0x1.a39ef35793c76p-33;

static uint64_t bits_of(double x) {
    uint64_t bits = 0;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

static double real_of(uint64_t bits) {
    double x = 0;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* 2^n exp(r) with |r| <= ln(2) / 2, by Taylor's series to r^13. */
double portable_exp(double x) {
    if (x < -700)
        return 0;
    const double rounder = 0x1.8p52;
    double rounded = x * 0x1.71547652b82fep0 + rounder, n = rounded - rounder;
    double r = (x - n * LN2_HIGH) - n * LN2_LOW, r2 = r * r, r4 = r2 * r2;
    double low = (1. / 2 + r * (1. / 6)) + r2 * (1. / 24 + r * (1. / 120));
    double middle = (1. / 720 + r * (1. / 5040)) + r2 * (1. / 40320 + r * (1. / 362880));
    double high =
        (1. / 3628800 + r * (1. / 39916800)) + r2 * (1. / 479001600 + r * (1. / 6227020800));
    double series = 1 + (r + r2 * (low + r4 * (middle + r4 * high)));
    return real_of(bits_of(series) + (bits_of(rounded) << 52));
}

/* x = 2^n m with m within sqrt(2) of 1, and log m = 2 atanh(s), s = (m - 1) / (m + 1), to s^21. */
double portable_log(double x) {
    double n = -1023;
    if (x < 0x1p-1022) {
        x *= 0x1p54;
        n -= 54;
    }
    uint64_t exponent = (bits_of(x) + (bits_of(1) - bits_of(0x1.6a09e667f3bcdp-1))) >> 52;
    double m = real_of(bits_of(x) - (exponent << 52) + bits_of(1));
    double s = (m - 1) / (m + 1), z = s * s, z2 = z * z, z4 = z2 * z2;
    double low = (2. / 3 + z * (2. / 5)) + z2 * (2. / 7 + z * (2. / 9));
    double middle = (2. / 11 + z * (2. / 13)) + z2 * (2. / 15 + z * (2. / 17));
    double series = low + z4 * (middle + z4 * (2. / 19 + z * (2. / 21)));
    n += (double)exponent;
    return n * LN2_HIGH + ((s + s) + (s * z * series + n * LN2_LOW));
}
