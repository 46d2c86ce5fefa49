/* Solves one game with costs of our own: states on a ring, such as hours or compass points, and a
   steeper price on crowding into one move. The same options can be given to mfgmix_fit. */
#include <mfgmix/mfgmix.h>
#include <stdio.h>

enum { STATES = 6 };

/* c(p) = p^2 / 2, for which p c(p) is convex. */
static double crowding(double p, double *slope, void *context) {
    (void)context;
    *slope = p;
    return p * p / 2;
}

static double around_the_ring(size_t from, size_t to, size_t n_states, void *context) {
    size_t ahead = (to + n_states - from) % n_states, behind = n_states - ahead;
    return *(const double *)context * (double)(ahead < behind ? ahead : behind);
}

int main(void) {
    const double theta[STATES] = {1, 0, 0, 0, 0, 0};
    double per_step = 0.1, pi[STATES];
    mfgmix_options *options = NULL;
    mfgmix_status status = mfgmix_options_create(&options);
    if (!status)
        status = mfgmix_options_set(options, "epsilon", "0.1");
    if (!status)
        status = mfgmix_options_set_costs(options, crowding, around_the_ring, NULL, &per_step);
    if (!status)
        status = mfgmix_solve(options, STATES, theta, pi, NULL, NULL, NULL);
    for (size_t i = 0; !status && i < STATES; i++)
        printf("pi(%zu) = %.4f\n", i, pi[i]);
    if (status)
        (void)fprintf(stderr, "%s\n", mfgmix_last_error());
    mfgmix_options_free(options);
    return (int)status;
}
