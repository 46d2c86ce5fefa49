/* A fit of a data set, from nothing or from a model. */
#include "api/call.h"
#include "data/covariates.h"
#include "data/outliers.h"
#include "data/standardise.h"
#include "fit/adapt.h"
#include "inference/relation.h"
#include "outcome/warnings.h"

/* The schema and the rows are the data set's, borrowed, with a design, terms and numeric scales of
 * their own. */
typedef struct {
    settings settings;
    schema features;
    shard rows;
    model start;
    timing clock;
    selection selection;
} fit_state;

static mfgmix_status check_alike(const fit_state *fit, const mfgmix_model *start) {
    communicator ranks = fit->rows.ranks;
    const uint64_t rest[] = {fit->features.height, fit->settings.rank_groups,
                             fit->settings.feature_blocks};
    if (!comm_alike(ranks, hash_bytes(settings_fingerprint(&fit->settings), rest, sizeof rest)))
        return bad_input("the options or the image shape differ between ranks");
    if (!comm_alike(ranks, start ? parameters_fingerprint(start) : 0))
        return bad_input("the start differs between ranks");
    return MFGMIX_OK;
}

static mfgmix_status take_start(const mfgmix_model *start, fit_state *fit) {
    if (start->features.family != fit->features.family ||
        !schema_matches(&start->features, &fit->features, false))
        return bad_input("the data set's n_features or n_states differs from the start's");
    fitted_model by_position = *start;
    by_position.has_schema = false;
    by_position.path = "the start";
    if (!fit->settings.max_components)
        fit->settings.min_components = fit->settings.max_components = start->model.components;
    return adapt_model(&by_position, &fit->features, &fit->start);
}

static mfgmix_status begin(const mfgmix_model *start, fit_state *fit) {
    mfgmix_status status = check_alike(fit, start);
    if (!status && fit->settings.family == FAMILY_MULTINOMIAL &&
        !traits_of(&fit->features)->pools_counts)
        return bad_input(
            "the multinomial family needs counts, which mfgmix_dataset_create_csr takes "
            "when n_states is NULL");
    fit->settings.family = fit->features.family;
    fit->features.numeric.equal_variances = !fit->settings.varying_variances;
    if (!status)
        status = standardise_numeric(&fit->rows, &fit->features.numeric);
    if (!status)
        status = check_outliers(&fit->rows);
    if (!status)
        status = covariates_attach(&fit->rows, &fit->features);
    if (!status && start)
        status = agree(fit->rows.ranks, take_start(start, fit));
    return status ? status
                  : selection_create(&fit->settings, &fit->rows, start ? &fit->start : NULL,
                                     &fit->clock, &fit->selection);
}

static mfgmix_status advance(const api_call *call, selection *fit, communicator ranks,
                             bool *stopped) {
    bool is_watched = comm_any(ranks, call->options->progress != NULL);
    mfgmix_status status = MFGMIX_OK;
    while (!status && !*stopped && !selection_is_done(fit)) {
        status = selection_step(fit);
        if (status || !is_watched)
            continue;
        bool done = selection_is_done(fit);
        bool asks = call_asks_to_stop(call, done ? 1 : selection_fraction(fit), fit->passes);
        *stopped = comm_any(ranks, asks) && !done;
    }
    return *stopped ? selection_gather(fit) : status;
}

static mfgmix_status withhold_unbounded(const fit_state *fit, fitted_model *fitted) {
    coefficient_errors found = {0};
    mfgmix_status status =
        check_separation(fit->settings.kernel, &fit->rows, &fitted->model, &found);
    fitted->is_withheld = found.is_unbounded;
    found.is_unbounded = NULL;
    coefficient_errors_free(&found);
    return status;
}

static mfgmix_status fit_model(const api_call *call, const mfgmix_dataset *dataset,
                               const mfgmix_model *start, mfgmix_model *fitted, bool *stopped) {
    communicator ranks = dataset->rows.ranks;
    fit_state fit = {
        .settings = call->options->settings, .features = dataset->features, .rows = dataset->rows};
    fit.rows.features = &fit.features;
    mfgmix_status status =
        agree(ranks, numeric_copy(&dataset->features.numeric, &fit.features.numeric));
    if (!status)
        status = begin(start, &fit);
    if (!status)
        status = advance(call, &fit.selection, ranks, stopped);
    if (!status && !*stopped)
        status = refuse_collapse(&fit.selection);
    if (!status && !*stopped)
        warn_about_fit(&fit.selection);
    if (!status) {
        fitted_model best = selection_best_model(&fit.selection);
        status = agree(ranks, fitted_model_copy(&best, fitted));
    }
    if (!status)
        status = withhold_unbounded(&fit, fitted);
    selection_free(&fit.selection);
    model_free(&fit.start);
    design_free(&fit.features.covariates);
    numeric_free(&fit.features.numeric);
    free(fit.rows.terms);
    return status;
}

/* `complete` says whether this rank gave the start, if one is required. */
static mfgmix_status fit_call(const char *function, const mfgmix_dataset *dataset,
                              const mfgmix_options *options, const mfgmix_model *start,
                              bool complete, mfgmix_model **model) {
    if (model)
        *model = NULL;
    mfgmix_status status = dataset ? check_mpi(function) : null_argument(function);
    if (status)
        return status;
    api_call call;
    call_begin(&call, options);
    status = options && model && complete ? MFGMIX_OK : null_argument(function);
    mfgmix_model *fitted = allocate(1, sizeof *fitted, &status);
    status = agree(dataset->rows.ranks, status);
    bool stopped = false;
    if (!status)
        status = fit_model(&call, dataset, start, fitted, &stopped);
    status = hand_over(call_end(&call, status), fitted, model);
    if (status || !stopped)
        return status;
    set_failure_message("the progress callback stopped the fit");
    return MFGMIX_STOPPED;
}

mfgmix_status mfgmix_fit(const mfgmix_dataset *dataset, const mfgmix_options *options,
                         mfgmix_model **model) {
    return fit_call(__func__, dataset, options, NULL, true, model);
}

mfgmix_status mfgmix_fit_from(const mfgmix_dataset *dataset, const mfgmix_options *options,
                              const mfgmix_model *start, mfgmix_model **model) {
    return fit_call(__func__, dataset, options, start, start != NULL, model);
}
