#include "outcome/fit_table.h"

#include <math.h>

#include "data/weights.h"
#include "fit/rules/recorded_rules.h"
#include "inference/distributions.h"

/* Above this, only the chosen model is worth the further passes over the rows. */
enum { MOST_FEATURES = 100 };

/* The mean count of a cell below which the chi-square distribution is a poor guide. */
static const double FEWEST_IN_CELL = 5;

bool is_maximum_likelihood(const selection *fit, size_t candidate) {
    const double *record = candidate_record(fit, candidate);
    game_rules rules = fit->settings.rules;
    rules_from_record(record, &rules);
    return record[STAT_ALL_ROWS] > 0 && !candidate_collapsed(fit, candidate) &&
           is_plain_em(&rules, rules.costs.epsilon);
}

static bool is_sparse(const selection *fit, const observed_table *observed) {
    return observed->complete_weight < FEWEST_IN_CELL * fit->table_cells;
}

/* Why G2 and chi2 do not follow the chi-square distribution, or NULL if they do. */
static const char *obstacle_to_p_values(const selection *fit, const observed_table *observed) {
    if (has_complex_design(fit->rows))
        return "they do not allow for sampling weights, clusters or strata";
    if (observed->complete_weight < fit->rows->total_weight * (1 - 1e-9))
        return "they count only the complete rows";
    return is_sparse(fit, observed) ? "the table is too sparse" : NULL;
}

static mfgmix_status test_goodness(const selection *fit, const observed_table *observed,
                                   size_t candidate, const assessment *a, double *statistics) {
    mfgmix_status status = goodness_of_fit(observed, a, statistics);
    double df = fit->table_cells - 1 - candidate_record(fit, candidate)[STAT_N_PARAMETERS];
    statistics[STAT_DF] = has_table(fit->rows->features) ? df : NAN;
    if (lacks_weight_kind(fit->rows))
        statistics[STAT_G2] = statistics[STAT_CHI2] = NAN;
    bool valid = is_maximum_likelihood(fit, candidate) && !obstacle_to_p_values(fit, observed);
    df = valid ? statistics[STAT_DF] : NAN;
    statistics[STAT_G2_P] = chi_square_tail(statistics[STAT_G2], df);
    statistics[STAT_CHI2_P] = chi_square_tail(statistics[STAT_CHI2], df);
    return status;
}

static mfgmix_status fill_record(const selection *fit, const observed_table *observed,
                                 size_t candidate, const assessment *a, double *statistics,
                                 double *record) {
    mfgmix_status status = test_goodness(fit, observed, candidate, a, statistics);
    record[TABLE_G2] = statistics[STAT_G2];
    record[TABLE_CHI2] = statistics[STAT_CHI2];
    record[TABLE_DF] = statistics[STAT_DF];
    record[TABLE_G2_P] = statistics[STAT_G2_P];
    record[TABLE_CHI2_P] = statistics[STAT_CHI2_P];
    if (a->classes.components)
        record[TABLE_MISCLASSIFIED] = a->classes.misclassified;
    return status;
}

static mfgmix_status fill_other(const selection *fit, const observed_table *observed,
                                size_t candidate, const model *m, double *record) {
    assessment a;
    double statistics[N_STATISTICS] = {0};
    mfgmix_status status = assess(fit->settings.kernel, fit->rows, m, &a);
    if (!status)
        status = fill_record(fit, observed, candidate, &a, statistics, record);
    assessment_free(&a);
    return status;
}

mfgmix_status fit_table_create(const selection *fit, const assessment *a, double *statistics,
                               fit_table *out) {
    *out = (fit_table){0};
    observed_table observed;
    mfgmix_status status = observed_table_create(&fit->data, &observed);
    out->records = allocate(fit->n_candidates, TABLE_FIELDS * sizeof(double), &status);
    status = agree(fit->rows->ranks, status);
    for (size_t c = 0; !status && c < fit->n_candidates; c++) {
        double *record = out->records + c * TABLE_FIELDS;
        for (size_t i = 0; i < TABLE_FIELDS; i++)
            record[i] = NAN;
        if (!(candidate_record(fit, c)[STAT_ALL_ROWS] > 0) || candidate_collapsed(fit, c))
            continue;
        model m = c == fit->chosen ? fit->winner.model : candidate_model(fit, c);
        for (size_t k = 0; k < m.components; k++)
            record[TABLE_SMALLEST_SHARE] = fmin(record[TABLE_SMALLEST_SHARE], model_alpha(&m)[k]);
        if (c == fit->chosen)
            status = fill_record(fit, &observed, c, a, statistics, record);
        else if (fit->rows->features->n_features <= MOST_FEATURES)
            status = fill_other(fit, &observed, c, &m, record);
    }
    const char *obstacle = obstacle_to_p_values(fit, &observed);
    if (!status && obstacle && !isnan(statistics[STAT_G2]) &&
        fit->rows->features->n_features <= MOST_FEATURES)
        notice(NOTICE_OMITTED, "G2 and chi2 have no p-values, because %s", obstacle);
    out->sparse = is_sparse(fit, &observed);
    observed_table_free(&observed);
    return status;
}

void fit_table_free(fit_table *table) {
    free(table->records);
    *table = (fit_table){0};
}
