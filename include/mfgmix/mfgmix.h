/* mfgmix: mixtures of categorical, Gaussian and Poisson distributions, fitted as a Mean Field Game.

   The library never prints or exits. A call that fails returns a status and leaves its outputs
   unset or NULL; mfgmix_last_error() says why. A collective call must be made by every rank of the
   data set's communicator with equal options, and fails on all of them alike. Arrays are row-major
   and belong to the caller. Numbers in text have a decimal point, whatever the locale. */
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
/* A fit calls `progress` between its steps, and gives `warning` what the program would warn of.
   Either may be NULL, and ranks may differ in them. Rank 0 gets every warning. Neither callback may
   make a collective call. */
MFGMIX_API mfgmix_status mfgmix_options_set_callbacks(mfgmix_options *options,
                                                      mfgmix_progress progress,
                                                      mfgmix_warning warning, void *context);
MFGMIX_API void mfgmix_options_free(mfgmix_options *options);

/* Collective over `comm`. Copies this rank's `n_rows` rows, which may be none. states[row][feature]
   is from 0 to n_states[feature] - 1, or MFGMIX_MISSING. `weights` may be NULL for all 1. */
MFGMIX_API mfgmix_status mfgmix_dataset_create(MPI_Comm comm, size_t n_rows, size_t n_features,
                                               const size_t *n_states, const int16_t *states,
                                               const double *weights, mfgmix_dataset **dataset);
/* Likewise, with numbers[row][numeric feature] too: `n_continuous` Gaussian features and then
   `n_counts` Poisson ones, with NaN for a missing cell. There may be no other features. */
MFGMIX_API mfgmix_status mfgmix_dataset_create_mixed(MPI_Comm comm, size_t n_rows,
                                                     size_t n_features, const size_t *n_states,
                                                     const int16_t *states, size_t n_continuous,
                                                     size_t n_counts, const double *numbers,
                                                     const double *weights,
                                                     mfgmix_dataset **dataset);
/* As mfgmix_dataset_create, from compressed sparse rows. Entries row_start[row] to row_start[row +
   1] - 1 belong to a row, in any order of distinct features, and every other cell is 0. `values`
   may be NULL for all
   1. With `n_states` they are states. With NULL they are counts, for the multinomial family. */
MFGMIX_API mfgmix_status mfgmix_dataset_create_csr(MPI_Comm comm, size_t n_rows, size_t n_features,
                                                   const size_t *n_states, const int64_t *row_start,
                                                   const int32_t *features, const int32_t *values,
                                                   const double *weights, mfgmix_dataset **dataset);
/* Collective. Copies values[row][covariate], on which a fit's class weights then depend. A factor
   takes an indicator for each level but one. Only a row of weight 0 may have a NaN. `names` go into
   saved models and messages, and may be NULL for x1, x2, ... The rows may be dense or sparse, and
   of either family. */
MFGMIX_API mfgmix_status mfgmix_dataset_set_covariates(mfgmix_dataset *dataset, size_t n_covariates,
                                                       const char *const *names,
                                                       const double *values);
/* Collective, and only once. Fits sets of features as one, from a list such as "V1+V2,V5+V6" in
   which V1 is the first feature. A model then has these features first, and those made from them
   after. */
MFGMIX_API mfgmix_status mfgmix_dataset_join(mfgmix_dataset *dataset, const char *sets);
/* Says that the features are the pixels of an image, as the option `spatial` needs. */
MFGMIX_API mfgmix_status mfgmix_dataset_set_shape(mfgmix_dataset *dataset, size_t height,
                                                  size_t width);
/* Collective until MPI_Finalize. */
MFGMIX_API void mfgmix_dataset_free(mfgmix_dataset *dataset);

/* Collective. Every rank receives the same model, which does not depend on the data set's life.
   With MFGMIX_STOPPED it is the best so far, which may lack statistics, and must be freed too. */
MFGMIX_API mfgmix_status mfgmix_fit(const mfgmix_dataset *dataset, const mfgmix_options *options,
                                    mfgmix_model **model);
/* Likewise, from the parameters of `start`, whose components keep their number and order. Its
   slopes are used if it was fitted to the same covariates of the same rows, and otherwise begin at
   0. */
MFGMIX_API mfgmix_status mfgmix_fit_from(const mfgmix_dataset *dataset,
                                         const mfgmix_options *options, const mfgmix_model *start,
                                         mfgmix_model **model);

/* A model from alpha and pi, laid out as mfgmix_model_parameters gives them. `n_states` is NULL for
   the multinomial family. Needs no MPI. */
MFGMIX_API mfgmix_status mfgmix_model_create(size_t n_components, size_t n_features,
                                             const size_t *n_states, const double *alpha,
                                             const double *pi, mfgmix_model **model);
/* Collective over `comm`. Reads a saved model, or a result or checkpoint of the program.
   `n_components` picks one of a result's candidates, or is 0 for the chosen model. */
MFGMIX_API mfgmix_status mfgmix_model_load(MPI_Comm comm, const char *path, size_t n_components,
                                           mfgmix_model **model);
/* Collective over `comm`, whose ranks must hold the same model. Writes an HDF5 file that the
   program takes as its model or its start. It replaces any file at `path`, whole or not at all. */
MFGMIX_API mfgmix_status mfgmix_model_save(MPI_Comm comm, const mfgmix_model *model,
                                           const char *path);

MFGMIX_API size_t mfgmix_model_components(const mfgmix_model *model);
MFGMIX_API size_t mfgmix_model_features(const mfgmix_model *model);
/* 1 in the multinomial family, and 0 for a feature that the model lacks. */
MFGMIX_API size_t mfgmix_model_states(const mfgmix_model *model, size_t feature);
MFGMIX_API size_t mfgmix_model_continuous(const mfgmix_model *model);
MFGMIX_API size_t mfgmix_model_counts(const mfgmix_model *model);
MFGMIX_API size_t mfgmix_model_covariates(const mfgmix_model *model);
/* Names last as long as the model, and are NULL out of range. A covariate that is the indicator of
   a factor's level has that in *level, and any other "". `level` may be NULL. */
MFGMIX_API const char *mfgmix_model_feature_name(const mfgmix_model *model, size_t feature);
MFGMIX_API const char *mfgmix_model_state_name(const mfgmix_model *model, size_t feature,
                                               size_t state);
MFGMIX_API const char *mfgmix_model_numeric_name(const mfgmix_model *model, size_t numeric);
MFGMIX_API const char *mfgmix_model_covariate_name(const mfgmix_model *model, size_t covariate,
                                                   const char **level);
/* Copies alpha[component] and pi[component][feature][state], where the last axis has the largest of
   n_states and is padded with 0. Either may be NULL. With covariates, alpha is the mean of the
   rows' class weights. */
MFGMIX_API mfgmix_status mfgmix_model_parameters(const mfgmix_model *model, double *alpha,
                                                 double *pi);
/* Copies mean[component][continuous], variance[component][continuous] and rate[component][count],
   in the units of the data. Any may be NULL. */
MFGMIX_API mfgmix_status mfgmix_model_moments(const mfgmix_model *model, double *mean,
                                              double *variance, double *rate);
/* Copies the multinomial logit of the class weights as [term][component], against component 0. The
   terms are the intercept and then each covariate, in its own units. One that runs to infinity,
   because a class is absent from part of a covariate's range, is NaN, and the fit warns of it. So
   are all of them where there are over 2,000, which are too many to check. */
MFGMIX_API mfgmix_status mfgmix_model_coefficients(const mfgmix_model *model, double *coefficients);
/* By the name of the result file's attribute, such as log_likelihood, epsilon, n_parameters, bic,
   entropy, converged or passes. The value is NaN if this model lacks it. */
MFGMIX_API mfgmix_status mfgmix_model_statistic(const mfgmix_model *model, const char *name,
                                                double *value);
/* For this rank's rows: responsibility[row][component] and log_likelihood[row]. Either may be NULL.
   Features, states and covariates are matched by position. Not collective. */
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
