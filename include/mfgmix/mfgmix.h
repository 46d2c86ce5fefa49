/* mfgmix: mixtures of Bernoulli and categorical distributions, fitted as a Mean Field Game.

   The library never prints or exits. A call that fails returns a status and leaves its outputs
   unset or NULL; mfgmix_last_error() says why. A collective call must be made by every rank of the
   data set's communicator with equal options, and fails on all of them alike. Arrays are row-major
   and belong to the caller. */
#ifndef MFGMIX_MFGMIX_H
#define MFGMIX_MFGMIX_H

#include <mpi.h>
#include <stdint.h>

#include <mfgmix/types.h>

#ifdef __cplusplus
extern "C" {
#endif

#define MFGMIX_API __attribute__((visibility("default")))

/* The state of a cell that was not observed. */
#define MFGMIX_MISSING (-1)

typedef struct mfgmix_options mfgmix_options;
typedef struct mfgmix_dataset mfgmix_dataset;
typedef struct mfgmix_model mfgmix_model;

MFGMIX_API const char *mfgmix_version(void);
/* The message of this thread's latest failure. */
MFGMIX_API const char *mfgmix_last_error(void);

MFGMIX_API mfgmix_status mfgmix_options_create(mfgmix_options **options);
/* Takes the program's long options and their values: those that the manual's page of options
   marks for the library, such as components, epsilon and seed. */
MFGMIX_API mfgmix_status mfgmix_options_set(mfgmix_options *options, const char *key,
                                            const char *value);
/* Each callback that is not NULL replaces its default cost, and is passed `context`. */
MFGMIX_API mfgmix_status mfgmix_options_set_costs(mfgmix_options *options,
                                                  mfgmix_transition_cost transition,
                                                  mfgmix_move_cost move, mfgmix_coupling coupling,
                                                  void *context);
MFGMIX_API void mfgmix_options_free(mfgmix_options *options);

/* Collective over `comm`. Copies this rank's `n_rows` rows, which may be none. states[row][feature]
   is from 0 to n_states[feature] - 1, or MFGMIX_MISSING. `weights` may be NULL for all 1. */
MFGMIX_API mfgmix_status mfgmix_dataset_create(MPI_Comm comm, size_t n_rows, size_t n_features,
                                               const size_t *n_states, const int16_t *states,
                                               const double *weights, mfgmix_dataset **dataset);
/* Says that the features are the pixels of an image, as the option `spatial` needs. */
MFGMIX_API mfgmix_status mfgmix_dataset_set_shape(mfgmix_dataset *dataset, size_t height,
                                                  size_t width);
/* Collective, and before MPI_Finalize. */
MFGMIX_API void mfgmix_dataset_free(mfgmix_dataset *dataset);

/* Collective. Every rank receives the same model, which does not depend on the data set's life. */
MFGMIX_API mfgmix_status mfgmix_fit(const mfgmix_dataset *dataset, const mfgmix_options *options,
                                    mfgmix_model **model);
MFGMIX_API size_t mfgmix_model_components(const mfgmix_model *model);
/* Copies alpha[component] and pi[component][feature][state], where the last axis has the largest of
   n_states and is padded with 0. Either may be NULL. */
MFGMIX_API mfgmix_status mfgmix_model_parameters(const mfgmix_model *model, double *alpha,
                                                 double *pi);
/* By the name of the result file's attribute, such as log_likelihood, epsilon, n_parameters, bic,
   entropy, converged or passes. The value is NaN if this model lacks it. */
MFGMIX_API mfgmix_status mfgmix_model_statistic(const mfgmix_model *model, const char *name,
                                                double *value);
/* For this rank's rows: responsibility[row][component] and log_likelihood[row]. Either may be NULL.
   Not collective. */
MFGMIX_API mfgmix_status mfgmix_predict(const mfgmix_model *model, const mfgmix_dataset *dataset,
                                        double *responsibility, double *log_likelihood);
MFGMIX_API void mfgmix_model_free(mfgmix_model *model);

/* One stationary game: pi[state], value[state], transition[from][to] and the ergodic cost. Any
   output may be NULL. Needs no MPI. */
MFGMIX_API mfgmix_status mfgmix_solve(const mfgmix_options *options, size_t n_states,
                                      const double *theta, double *pi, double *value,
                                      double *transition, double *ergodic_cost);
/* One game over `horizon` steps: pi[time][state] and value[time][state] for times 0 to `horizon`,
   and transition[time][from][to] for the times before it, which may be NULL. `initial` may be NULL
   for a uniform start, and `terminal_cost` for none. Needs no MPI. */
MFGMIX_API mfgmix_status mfgmix_solve_horizon(const mfgmix_options *options, size_t n_states,
                                              const double *theta, size_t horizon,
                                              const double *initial, const double *terminal_cost,
                                              double *pi, double *value, double *transition);

#ifdef __cplusplus
}
#endif

#endif
