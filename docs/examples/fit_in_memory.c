/* Fits rows that an MPI program already holds, on a communicator of its own: here, the ranks of
   even number. Half of the rows answer mostly yes, and half mostly no. */
#include <mfgmix/mfgmix.h>
#include <stdio.h>

enum { ROWS = 400, FEATURES = 6, STATES = 2, COMPONENTS = 2 };

static mfgmix_status fit(MPI_Comm comm) {
    int rank = 0;
    MPI_Comm_rank(comm, &rank);
    const size_t n_states[FEATURES] = {STATES, STATES, STATES, STATES, STATES, STATES};
    int16_t states[ROWS * FEATURES];
    for (int row = 0; row < ROWS; row++)
        for (int d = 0; d < FEATURES; d++)
            states[row * FEATURES + d] = (int16_t)(row % 2 != (row / 2 % 10 == d));
    states[0] = MFGMIX_MISSING;

    mfgmix_options *options = NULL;
    mfgmix_dataset *data = NULL;
    mfgmix_model *model = NULL;
    double alpha[COMPONENTS], pi[COMPONENTS * FEATURES * STATES], bic = 0;
    mfgmix_status status = mfgmix_options_create(&options);
    if (!status)
        status = mfgmix_options_set(options, "components", "2");
    if (!status)
        status = mfgmix_dataset_create(comm, ROWS, FEATURES, n_states, states, NULL, &data);
    if (!status)
        status = mfgmix_fit(data, options, &model);
    if (!status)
        status = mfgmix_model_parameters(model, alpha, pi);
    if (!status)
        status = mfgmix_model_statistic(model, "bic", &bic);
    for (size_t k = 0; !status && rank == 0 && k < COMPONENTS; k++)
        printf("component %zu: weight %.2f, P(yes) %.2f, BIC %.1f\n", k, alpha[k],
               pi[(k * FEATURES + 1) * STATES + 1], bic);
    if (status && rank == 0)
        (void)fprintf(stderr, "%s\n", mfgmix_last_error());

    mfgmix_model_free(model);
    mfgmix_dataset_free(data);
    mfgmix_options_free(options);
    return status;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    int rank = 0;
    MPI_Comm half = MPI_COMM_NULL;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &half);
    mfgmix_status status = rank % 2 == 0 ? fit(half) : MFGMIX_OK;
    MPI_Comm_free(&half);
    MPI_Finalize();
    return (int)status;
}
