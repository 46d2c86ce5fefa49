#include "fit/group_fits.h"

#include <math.h>
#include <string.h>

#include "fit/rules/recorded_rules.h"
#include "inference/likelihood.h"
#include "inference/shares.h"

#define ALL_GROUPS SIZE_MAX

typedef struct {
    const selection *fit;
    const side_column *column;
    const schema *plain;
    size_t components;
} comparison;

static bool belongs(const comparison *c, size_t group, size_t n) {
    return c->fit->rows->facts[n].weight > 0 &&
           (group == ALL_GROUPS || c->column->value[n] == (double)group);
}

static size_t count_members(const comparison *c, size_t group) {
    size_t count = 0;
    for (size_t n = 0; n < c->fit->rows->n_rows; n++)
        count += belongs(c, group, n);
    return comm_count(c->fit->rows->ranks, count);
}

/* Collective. */
static mfgmix_status take_part(const comparison *c, size_t group, shard *part) {
    const shard *rows = c->fit->rows;
    mfgmix_status status =
        shard_create(rows->ranks, c->plain, rows->may_miss, count_members(c, group), part);
    part->weight_kind = rows->weight_kind;
    state_index *states = allocate(c->plain->n_features, sizeof *states, &status);
    for (size_t n = 0; !status && n < rows->n_rows; n++) {
        if (!belongs(c, group, n))
            continue;
        shard_states(rows, n, states);
        status = shard_append(part, states, rows->facts[n]);
    }
    free(states);
    return shard_finish(part, status);
}

/* Collective. Replaces `best` by the end of a search, if that is better. */
static mfgmix_status search_part(const comparison *c, const shard *part, const model *initial,
                                 model *best, double *log_likelihood) {
    settings s = c->fit->settings;
    rules_from_record(candidate_record(c->fit, c->fit->chosen), &s.rules);
    s.min_components = s.max_components = c->components;
    s.criterion = BY_BIC;
    s.choose_epsilon = s.choose_spatial = s.choose_ordinal = false;
    s.starts = initial ? 1 : s.starts;
    timing clock = {0};
    timing_start(&clock);
    selection search;
    mfgmix_status status = selection_create(&s, part, initial, &clock, &search);
    while (!status && !selection_is_done(&search))
        status = selection_step(&search);
    if (!status && candidate_record(&search, 0)[STAT_LOG_LIKELIHOOD] > *log_likelihood) {
        *log_likelihood = candidate_record(&search, 0)[STAT_LOG_LIKELIHOOD];
        model_copy(best, &search.winner.model);
    }
    selection_free(&search);
    return status;
}

/* Collective. One search starts from the invariant model, so that no free model is worse. */
static mfgmix_status fit_part(const comparison *c, const shard *part, const double *shares,
                              model *best, double *log_likelihood) {
    model initial;
    mfgmix_status status = model_create(c->plain, c->components, &initial);
    if (!status)
        status = model_create(c->plain, c->components, best);
    status = agree(part->ranks, status);
    *log_likelihood = -INFINITY;
    if (!status) {
        memcpy(initial.pi, c->fit->winner.model.pi, theta_size(&initial) * sizeof(double));
        memcpy(model_alpha(&initial), shares, c->components * sizeof *shares);
        model_restart_theta(&initial);
        status = search_part(c, part, &initial, best, log_likelihood);
    }
    if (!status)
        status = search_part(c, part, NULL, best, log_likelihood);
    model_free(&initial);
    return status;
}

/* Collective. */
static bool can_test(const comparison *c) {
    const char *skipped = "measurement invariance is not tested";
    game_rules rules = selection_best_model(c->fit).rules;
    if (!is_plain_em(&rules, rules.costs.epsilon)) {
        notice(NOTICE_WARNING, "%s, because the fit is not maximum likelihood", skipped);
        return false;
    }
    if (side_find(&c->fit->rows->side, AS_COVARIATE)) {
        notice(NOTICE_WARNING, "%s together with --covariates; fit with --groups alone", skipped);
        return false;
    }
    for (size_t group = 0; group < c->column->n_levels; group++) {
        size_t members = count_members(c, group);
        if (members > 0 && members < c->components) {
            notice(NOTICE_WARNING, "%s, because %s=%s has fewer rows than there are classes",
                   skipped, c->column->name, c->column->level_name[group]);
            return false;
        }
    }
    return true;
}

mfgmix_status fit_groups(const selection *fit, group_fits *out) {
    const shard *rows = fit->rows;
    *out = (group_fits){.plain = *rows->features};
    out->plain.covariates = (design){0};
    comparison c = {fit, side_find(&rows->side, AS_GROUP), &out->plain,
                    fit->winner.model.components};
    if (!c.column || !can_test(&c))
        return MFGMIX_OK;
    size_t n_groups = c.column->n_levels;
    parameters p;
    observations data = {0};
    mfgmix_status status = parameters_of_model(&fit->winner.model, &p);
    double *shares = allocate(n_groups, c.components * sizeof *shares, &status);
    out->models = allocate(n_groups + 1, sizeof *out->models, &status);
    out->log_likelihood = allocate(n_groups + 1, sizeof(double), &status);
    status = agree(rows->ranks, status);
    out->count = status ? 0 : n_groups + 1;
    if (!status)
        status = observations_create(rows, &data);
    if (!status)
        status = mean_shares(&data, c.column, &p, NULL, shares);
    for (size_t i = 0; !status && i < out->count; i++) {
        size_t group = i < n_groups ? i : ALL_GROUPS;
        out->log_likelihood[i] = NAN;
        if (count_members(&c, group) == 0)
            continue;
        shard part;
        status = take_part(&c, group, &part);
        if (!status)
            status =
                fit_part(&c, &part,
                         i < n_groups ? shares + i * c.components : model_alpha(&fit->winner.model),
                         &out->models[i], &out->log_likelihood[i]);
        shard_free(&part);
    }
    observations_free(&data);
    parameters_free(&p);
    free(shares);
    return status;
}

void group_fits_free(group_fits *fits) {
    for (size_t i = 0; i < fits->count; i++)
        model_free(&fits->models[i]);
    free(fits->models);
    free(fits->log_likelihood);
    *fits = (group_fits){0};
}
