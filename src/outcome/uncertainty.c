#include "outcome/uncertainty.h"

#include <math.h>

#include "base/text.h"
#include "inference/identification.h"
#include "inference/relation.h"
#include "inference/scores.h"
#include "inference/vlmr.h"

typedef struct {
    const selection *fit;
    const schema *features;
    bool asked; /* a kind of error was named */
    size_t most_parameters;
    observations data; /* empty until something needs them */
} inquiry;

/* Collective. Whether matrices of a model's parameters are to be summed over the rows. */
static mfgmix_status can_afford(inquiry *q, size_t components, size_t most_parameters, bool *can) {
    *can = within_limit(q->features, components, most_parameters);
    mfgmix_status status = MFGMIX_OK;
    if (*can && !q->data.rows)
        status = observations_create(q->fit->rows, &q->data);
    *can = *can && !status && (q->asked || quick_to_sum(&q->data, components));
    return status;
}

/* A model with more parameters than the table has cells has had its warning. Covariates can
   identify what the table alone does not, so with them the information matrix decides. */
static mfgmix_status check_identification(const inquiry *q, bool *identified) {
    const selection *fit = q->fit;
    const model *m = &fit->winner.model;
    *identified = true;
    if (!has_table(q->features))
        return MFGMIX_OK;
    *identified = candidate_record(fit, fit->chosen)[STAT_N_PARAMETERS] < fit->table_cells;
    if (!*identified || !is_maximum_likelihood(fit, fit->chosen) ||
        !within_limit(q->features, m->components, q->most_parameters))
        return MFGMIX_OK;
    size_t rank = 0, n_parameters = 0;
    mfgmix_status status = agree(fit->rows->ranks, jacobian_rank(m, &rank, &n_parameters));
    *identified = rank == n_parameters;
    if (!status && !*identified)
        notice(
            NOTICE_WARNING,
            "with K = %zu the model is not identified: the Jacobian has rank %zu for %zu "
            "parameters, so other estimates fit just as well; use fewer classes or more features",
            m->components, rank, n_parameters);
    return status;
}

static const char *obstacle_to_errors(const inquiry *q, bool identified) {
    const selection *fit = q->fit;
    if (!traits_of(q->features)->has_derivatives)
        return "the family is multinomial; mfgmix bootstrap gives them";
    if (!is_maximum_likelihood(fit, fit->chosen))
        return "with epsilon > 0 or a coupling the fit is not maximum likelihood; mfgmix bootstrap "
               "gives them";
    if (!identified)
        return "the model is not identified";
    /* Separation keeps a regression from converging, and is to be named. */
    if (candidate_record(fit, fit->chosen)[STAT_CONVERGED] == 0 && !q->asked &&
        !q->features->covariates.n_slopes)
        return "the fit did not converge";
    return NULL;
}

static mfgmix_status take_errors(inquiry *q, bool identified, standard_errors *errors) {
    const selection *fit = q->fit;
    const model *m = &fit->winner.model;
    notice_level level = q->asked ? NOTICE_WITHHELD : NOTICE_OMITTED;
    error_kind kind = q->asked ? fit->settings.standard_errors : default_errors(fit->rows);
    const char *obstacle = obstacle_to_errors(q, identified);
    if (obstacle) {
        notice(level, "there are no standard errors, because %s", obstacle);
        return MFGMIX_OK;
    }
    bool can = false;
    mfgmix_status status = can_afford(q, m->components, q->most_parameters, &can);
    if (!status && !can && within_limit(q->features, m->components, MOST_PARAMETERS))
        notice(level,
               "there are no standard errors, because they are slow at this size; "
               "--standard-errors %s computes them",
               kind == ERRORS_SANDWICH ? "sandwich" : "observed");
    else if (!status && !can)
        notice(level,
               "there are no standard errors, because the model is too large (the limit is %d "
               "parameters); mfgmix bootstrap gives them",
               MOST_PARAMETERS);
    if (!can)
        return status;
    /* The reason for weights of no kind has been given with the criteria. */
    bool withheld =
        lacks_weight_kind(fit->rows) || (kind == ERRORS_SANDWICH && !check_design(fit->rows));
    if (!withheld && kind != ERRORS_SANDWICH && has_complex_design(fit->rows))
        notice(NOTICE_WARNING, "only --standard-errors sandwich allows for sampling weights, "
                               "clusters and strata, so these errors are likely to be too small");
    if (!withheld || q->features->covariates.n_slopes)
        status = estimate_errors(&q->data, m, withheld ? ERRORS_NONE : kind, errors);
    errors->is_withheld = withheld;
    return status;
}

/* The ranks take the algebra of one test each, and then all do theirs at once. */
typedef struct {
    communicator ranks;
    int n_dealt;
    vlmr_test own;
    size_t candidate; /* of that test */
} test_round;

/* Collective. */
static mfgmix_status finish_round(test_round *round, fit_table *table) {
    struct {
        size_t candidate;
        double p, adjusted_p;
    } own = {round->candidate, NAN, NAN}, theirs;
    mfgmix_status status = agree(round->ranks, vlmr_p_values(&round->own, &own.p, &own.adjusted_p));
    vlmr_free(&round->own);
    for (int rank = 0; !status && rank < round->n_dealt; rank++) {
        theirs = own;
        comm_broadcast(round->ranks, &theirs, sizeof theirs, rank);
        table->records[theirs.candidate * TABLE_FIELDS + TABLE_VLMR_P] = theirs.p;
        table->records[theirs.candidate * TABLE_FIELDS + TABLE_LMR_P] = theirs.adjusted_p;
    }
    round->n_dealt = 0;
    return status;
}

/* Takes over the test. */
static void deal_test(test_round *round, size_t candidate, vlmr_test *test) {
    if (round->n_dealt++ != round->ranks.rank) {
        vlmr_free(test);
        return;
    }
    round->own = *test;
    round->candidate = candidate;
}

static mfgmix_status test_sweep(inquiry *q, fit_table *table) {
    const selection *fit = q->fit;
    polished_model smaller = {0}, larger = {0};
    const double *previous = NULL; /* the record of `smaller`, if that is regular */
    text irregular = {0};
    test_round round = {.ranks = fit->rows->ranks};
    bool can = true;
    mfgmix_status status = MFGMIX_OK;
    for (size_t c = 0; !status && can && c < fit->n_candidates; c++) {
        const double *record = candidate_record(fit, c);
        if (!is_maximum_likelihood(fit, c) ||
            (has_table(q->features) && record[STAT_N_PARAMETERS] >= fit->table_cells))
            continue;
        model m = candidate_model(fit, c);
        status = can_afford(q, m.components, q->most_parameters / 2, &can);
        can = can && (q->asked || quick_to_sum(&q->data, 2 * m.components));
        if (!status && !can && previous)
            notice(NOTICE_OMITTED, "the VLMR test is left out from K = %zu on, where it is slow%s",
                   m.components, q->asked ? "" : "; --standard-errors observed takes it further");
        if (can)
            status = polish_model(&q->data, &m, &larger);
        bool regular = can && !status && is_regular(&larger.estimate, &larger.top);
        if (can && !regular)
            text_print(&irregular, "%s%zu", irregular.length ? ", " : "", m.components);
        if (regular && previous && previous[STAT_COMPONENTS] + 1 == record[STAT_COMPONENTS]) {
            vlmr_test test;
            status = vlmr_create(&q->data, &larger, &smaller,
                                 record[STAT_N_PARAMETERS] - previous[STAT_N_PARAMETERS], &test);
            deal_test(&round, c, &test);
        }
        if (!status && round.n_dealt == round.ranks.size)
            status = finish_round(&round, table);
        polished_model_free(&smaller);
        smaller = larger;
        larger = (polished_model){0};
        previous = regular ? record : NULL;
    }
    status = status ? status : finish_round(&round, table);
    vlmr_free(&round.own);
    if (!status && irregular.length)
        notice(NOTICE_OMITTED,
               "there is no VLMR test with K = %s, where the information matrix is singular or the "
               "fit ended short of a maximum",
               text_string(&irregular));
    text_free(&irregular);
    polished_model_free(&smaller);
    return status;
}

mfgmix_status assess_uncertainty(const selection *fit, fit_table *table, standard_errors *errors) {
    *errors = no_errors();
    const settings *s = &fit->settings;
    bool wanted = s->standard_errors != ERRORS_NONE, identified = true;
    inquiry q = {.fit = fit,
                 .features = fit->rows->features,
                 .asked = wanted && s->standard_errors != ERRORS_AUTO};
    q.most_parameters = q.asked ? MOST_PARAMETERS : USUAL_PARAMETERS;
    mfgmix_status status = check_identification(&q, &identified);
    if (!status && wanted)
        status = take_errors(&q, identified, errors);
    if (!status)
        status = check_separation(s->kernel, fit->rows, &fit->winner.model, &errors->coefficients);
    bool sweeps =
        wanted && s->min_components < s->max_components && traits_of(q.features)->has_derivatives;
    if (!status && sweeps && has_waves(q.features))
        notice(NOTICE_OMITTED,
               "there is no VLMR test with waves; mfgmix bootstrap --against-components tests K");
    else if (!status && sweeps && has_complex_design(fit->rows))
        notice(NOTICE_OMITTED, "there is no VLMR test, because its distribution is not known under "
                               "sampling weights, clusters or strata");
    else if (!status && sweeps)
        status = test_sweep(&q, table);
    observations_free(&q.data);
    return status;
}
