#include "inference/distributions.h"

#include <complex.h>
#include <gsl/gsl_cdf.h>
#include <gsl/gsl_errno.h>
#include <gsl/gsl_integration.h>
#include <math.h>

double chi_square_tail(double x, double df) {
    if (isnan(x) || !(df > 0) || isinf(df))
        return NAN;
    if (x <= 0 || isinf(x))
        return x <= 0;
    /* GSL's series stop converging for large df, where Wilson and Hilferty's cube root is normal.
     */
    if (df > 1e4) {
        double variance = 2 / (9 * df);
        return gsl_cdf_ugaussian_Q(fmin((cbrt(x / df) - 1 + variance) / sqrt(variance), 100));
    }
    /* GSL's default handler aborts, even on underflow. */
    gsl_error_handler_t *handler = gsl_set_error_handler_off();
    double p = x > 1e6 ? 0 : gsl_cdf_chisq_Q(x, df);
    gsl_set_error_handler(handler);
    return p;
}

double f_tail(double x, double df, double df2) {
    /* GSL's continued fraction stops converging where the limit has long been reached. */
    if (!(df2 < 1e5) || !isfinite(x) || x <= 0 || !(df > 0))
        return chi_square_tail(x * df, df);
    gsl_error_handler_t *handler = gsl_set_error_handler_off();
    double p = gsl_cdf_fdist_Q(x, df, df2);
    gsl_set_error_handler(handler);
    return p;
}

double t_quantile(double chance, double df) {
    gsl_error_handler_t *handler = gsl_set_error_handler_off();
    double t = isnan(df) ? gsl_cdf_ugaussian_Qinv(chance) : gsl_cdf_tdist_Qinv(chance, df);
    gsl_set_error_handler(handler);
    return t;
}

double normal_tail(double x) {
    return gsl_cdf_ugaussian_Q(x);
}

/* The tail is the integral of exp(h(s)) / (2 pi i) up a line with 0 < Re s < 1 / (2 max weight),
   where h(s) = -s x - log s - sum log(1 - 2 weight s) / 2. Imhof's formula takes the imaginary
   axis, where the integrand oscillates and decays slowly. This path starts at the saddle point of h
   and leans to the right, so it decays exponentially and keeps its digits far out in the tail. */
typedef struct {
    const double *weight;
    size_t count;
    double x, saddle, height;
    double complex direction;
} contour;

static double complex exponent_at(const contour *c, double complex s) {
    double complex h = -s * c->x - clog(s);
    for (size_t i = 0; i < c->count; i++) {
        double real = 1 - 2 * c->weight[i] * creal(s), imaginary = -2 * c->weight[i] * cimag(s);
        h -= log(real * real + imaginary * imaginary) / 4 + I * (atan2(imaginary, real) / 2);
    }
    return h;
}

static double integrand(double t, void *context) {
    const contour *c = context;
    double complex h = exponent_at(c, c->saddle + t * c->direction) - c->height;
    return creal(h) < -700 ? 0 : cimag(cexp(h) * c->direction);
}

/* Returns the second derivative of h there. */
static double find_saddle(contour *c, double largest) {
    double low = 0, high = 1 / (2 * largest), curvature = 0;
    for (int halving = 0; halving < 50; halving++) {
        double s = c->saddle = (low + high) / 2, slope = -c->x - 1 / s;
        curvature = 1 / (s * s);
        for (size_t i = 0; i < c->count; i++) {
            double term = c->weight[i] / (1 - 2 * c->weight[i] * s);
            slope += term;
            curvature += 2 * term * term;
        }
        *(slope < 0 ? &low : &high) = s;
    }
    return curvature;
}

double weighted_chi_square_tail(double x, const double *weight, size_t count) {
    enum { MOST_INTERVALS = 400 };
    const double lean = 80 * M_PI / 180;
    double largest = 0;
    for (size_t i = 0; i < count; i++) {
        if (!isfinite(weight[i] + x))
            return NAN;
        largest = fmax(largest, weight[i]);
    }
    if (largest == 0)
        return x <= 0;
    contour c = {.weight = weight, .count = count, .x = fmax(x, 0)};
    c.direction = cexp(I * lean) / sqrt(find_saddle(&c, largest));
    c.height = creal(exponent_at(&c, c.saddle));

    gsl_error_handler_t *handler = gsl_set_error_handler_off();
    gsl_integration_workspace *room = gsl_integration_workspace_alloc(MOST_INTERVALS);
    gsl_function f = {integrand, &c};
    double integral = NAN, error = NAN;
    if (room) {
        (void)gsl_integration_qagiu(&f, 0, 0, 1e-7, MOST_INTERVALS, room, &integral, &error);
        gsl_integration_workspace_free(room);
    }
    gsl_set_error_handler(handler);
    return error < 1e-5 * integral ? fmin(exp(c.height) * integral / M_PI, 1) : NAN;
}
