#include "fit/group_searches.h"

#include <math.h>
#include <string.h>

#include "base/exact.h"

/* The groups share the effort of this many default searches. None gets more than one such search,
   or less than this part of one. */
static const double SHARED_EFFORT = 4, LEAST_EFFORT = 0.25;

static size_t pooled(const group_searches *g) {
    return g->count - 1;
}

/* A group of ranks has a copy of the rows, in their order but without side columns. So the ranks
   put together the whole column, and each takes the part that lies beside its own rows. */
static mfgmix_status number_rows(group_searches *g, const shard *rows) {
    bool is_copy = g->rows != rows;
    mfgmix_status status = MFGMIX_OK;
    int64_t *all = allocate(is_copy ? rows->total_rows : rows->n_rows, sizeof *all, &status);
    g->group_of = allocate(g->rows->n_rows, sizeof *g->group_of, &status);
    g->members = allocate(g->count, sizeof *g->members, &status);
    status = agree(rows->ranks, status);
    for (size_t n = 0; !status && n < rows->n_rows; n++) {
        int64_t group = rows->facts[n].weight > 0 ? (int64_t)g->column->value[n] : -1;
        all[is_copy ? rows->first_row + n : n] = group;
        if (group >= 0) {
            g->members[group]++;
            g->members[pooled(g)]++;
        }
    }
    if (!status) {
        comm_sum_in_place(rows->ranks, g->members, g->count);
        if (is_copy)
            comm_sum_in_place(rows->ranks, all, rows->total_rows);
        memcpy(g->group_of, all + (is_copy ? g->rows->first_row : 0),
               g->rows->n_rows * sizeof *all);
    }
    free(all);
    return status;
}

mfgmix_status group_searches_create(const settings *s, const shard *rows, const rank_groups *ranks,
                                    timing *clock, group_searches *g) {
    *g = (group_searches){.settings = s,
                          .rows = ranks->rows,
                          .clock = clock,
                          .column = side_find(&rows->side, AS_GROUP),
                          .plain = *rows->features};
    g->plain.covariates = (design){0};
    if (!g->column)
        return MFGMIX_OK;
    g->count = g->column->n_levels + 1;
    size_t most = s->max_components;
    mfgmix_status status = number_rows(g, rows);
    g->finished = allocate(g->count, sizeof(double), &status);
    g->log_likelihood = allocate(g->count, sizeof(double), &status);
    g->parameters =
        allocate(g->count, model_rows(&g->plain, most) * most * sizeof(double), &status);
    if (!status)
        status = model_create(rows->features, most, &g->invariant);
    if (!status)
        status = model_create(&g->plain, most, &g->start);
    if (!status)
        status = serial_create(&g->plain, search_capacity(s, most), &g->search);
    return agree(rows->ranks, status);
}

void group_searches_conclude(group_searches *g) {
    serial_free(&g->search);
    engine_free(&g->engine);
    shard_free(&g->part);
}

void group_searches_free(group_searches *g) {
    group_searches_conclude(g);
    model_free(&g->invariant);
    model_free(&g->start);
    free(g->members);
    free(g->group_of);
    free(g->finished);
    free(g->log_likelihood);
    free(g->parameters);
    *g = (group_searches){0};
}

const char *too_small_group(const group_searches *g, size_t components) {
    for (size_t group = 0; group < pooled(g); group++)
        if (g->members[group] > 0 && (size_t)g->members[group] < components)
            return g->column->level_name[group];
    return NULL;
}

static size_t bit_of(task_id id) {
    return (size_t)1 << (id.kind - FROM_INVARIANT);
}

/* The tasks are numbered with the pooled model's first, since they are the longest. */
static task_id task_numbered(const group_searches *g, size_t number) {
    return (task_id){(number / 2 + pooled(g)) % g->count, number % 2 ? FROM_INVARIANT : FROM_RANDOM,
                     0};
}

static size_t count_tasks(const group_searches *g) {
    return g->components ? 2 * g->count : 0;
}

static bool is_pending(const group_searches *g, task_id id) {
    return g->members[id.unit] > 0 && !((size_t)g->finished[id.unit] & bit_of(id));
}

double group_searches_fraction(const group_searches *g) {
    size_t pending = 0;
    for (size_t number = 0; number < count_tasks(g); number++)
        pending += is_pending(g, task_numbered(g, number));
    return pending ? 1 - (double)pending / (double)count_tasks(g) : 1;
}

model group_model(const group_searches *g, size_t number) {
    return (model){.features = &g->plain,
                   .components = g->components,
                   .capacity = g->components,
                   .pi = g->parameters +
                         number * model_rows(&g->plain, g->components) * g->components};
}

bool group_searches_next(group_searches *g, task_id *id) {
    while (g->offered < count_tasks(g)) {
        *id = task_numbered(g, g->offered++);
        if (is_pending(g, *id))
            return true;
    }
    return false;
}

/* The search from the invariant model wins a tie, so the order of arrival does not matter. */
mfgmix_status group_searches_read_result(group_searches *g, task_id id, serialiser *in) {
    double log_likelihood = 0, *best = &g->log_likelihood[id.unit];
    serialise_real(in, "log_likelihood", &log_likelihood);
    if (g->finished[id.unit] == 0 || log_likelihood > *best ||
        (log_likelihood == *best && id.kind == FROM_INVARIANT)) {
        model m = group_model(g, id.unit);
        serialise_reals(in, "parameters", m.pi, model_size(&m));
        *best = log_likelihood;
    }
    g->finished[id.unit] += (double)bit_of(id);
    return in->status;
}

void group_searches_serialise(serialiser *a, group_searches *g) {
    if (!g->column)
        return;
    size_t outer = serialise_enter(a, "groups");
    serialise_count(a, "components", &g->components, 0, g->settings->max_components);
    size_t count = g->components ? g->count : 0;
    serialise_reals(a, "finished", g->finished, count);
    serialise_reals(a, "log_likelihood", g->log_likelihood, count);
    serialise_reals(a, "parameters", g->parameters,
                    count * model_rows(&g->plain, g->components) * g->components);
    serialise_leave(a, outer);
}

static bool is_member(const group_searches *g, size_t n) {
    return g->group_of[n] >= 0 &&
           (g->task.unit == pooled(g) || g->task.unit == (size_t)g->group_of[n]);
}

/* The groups are compared only under maximum likelihood, which the default rules give. */
static settings task_settings(const group_searches *g) {
    settings s = *g->settings;
    s.rules = default_settings().rules;
    if (g->task.kind == FROM_INVARIANT)
        s.starts = 1;
    if (g->task.unit != pooled(g))
        s.effort *= fmin(fmax(SHARED_EFFORT / (double)pooled(g), LEAST_EFFORT), 1);
    return s;
}

static search_plan task_plan(const group_searches *g) {
    settings s = task_settings(g);
    return plan_search(&s, g->engine.data, g->start.components, 0,
                       g->task.kind == FROM_INVARIANT ? &g->start : NULL);
}

/* Collective. Makes an engine for the rows of the task. */
static mfgmix_status take_part(group_searches *g) {
    const shard *rows = g->rows;
    engine_free(&g->engine);
    shard_free(&g->part);
    mfgmix_status status = shard_create(rows->ranks, &g->plain, rows->may_miss,
                                        (size_t)g->members[g->task.unit], &g->part);
    g->part.weight_kind = rows->weight_kind;
    for (size_t n = 0; !status && n < rows->n_rows; n++) {
        if (!is_member(g, n))
            continue;
        size_t listed = shard_entries(rows, n, rows->entries);
        status = shard_append_entries(&g->part, rows->entries, listed, rows->facts[n]);
        if (!status)
            status = shard_append_numbers(&g->part, any_numbers(rows, n));
    }
    status = shard_finish(&g->part, status);
    settings s = task_settings(g);
    const engine_options options = {s.kernel, &s.rules, search_capacity(&s, g->start.components),
                                    g->clock};
    return status ? status : engine_of_rows(&g->part, options, &g->engine);
}

/* Collective. The start is the invariant model, with the mean responsibilities of the task's rows
   for its shares. That is one step of EM, so a group's search cannot end below the invariant model.
 */
static mfgmix_status make_start(group_searches *g) {
    const shard *rows = g->rows;
    model *start = &g->start;
    posterior p;
    mfgmix_status status = posterior_create(g->settings->kernel, rows, &g->invariant, &p);
    exact_total *sums = allocate(start->components, sizeof *sums, &status);
    status = agree(rows->ranks, status);
    for (size_t n = 0; !status && n < rows->n_rows; n++) {
        double log_likelihood = 0, share = rows->facts[n].weight / g->part.total_weight;
        const double *gamma = is_member(g, n) ? posterior_row(&p, n, &log_likelihood) : NULL;
        for (size_t k = 0; gamma && k < start->components; k++)
            exact_add(&sums[k], 0x1p20 * share * gamma[k]);
    }
    if (!status) {
        memcpy(start->pi, g->invariant.pi, theta_size(start) * sizeof(double));
        memcpy(model_numeric(start), model_numeric(&g->invariant),
               moments_size(start) * sizeof(double));
        exact_collect(rows->ranks, sums, start->components, 0x1p-20, model_alpha(start));
        model_restart_theta(start);
    }
    free(sums);
    posterior_free(&p);
    return status;
}

void group_task_read(group_searches *g, task_id id, serialiser *in) {
    g->task = id;
    model_serialise(in, "invariant", &g->invariant);
    g->start.components = g->invariant.components;
}

mfgmix_status group_task_begin(group_searches *g) {
    mfgmix_status status = take_part(g);
    if (!status && g->task.kind == FROM_INVARIANT)
        status = make_start(g);
    return status ? status : serial_begin(&g->search, &g->engine, task_plan(g));
}

mfgmix_status group_task_write(group_searches *g, serialiser *out) {
    model *best = &g->search.found.best.model;
    assessment a;
    mfgmix_status status = assess(g->settings->kernel, &g->part, best, &a);
    if (is_collapsed(&g->search.found.best))
        a.log_likelihood = COLLAPSED_LOG_LIKELIHOOD;
    serialise_real(out, "log_likelihood", &a.log_likelihood);
    serialise_reals(out, "parameters", best->pi, model_size(best));
    assessment_free(&a);
    return status;
}

void group_task_list(group_searches *g, task_id id, serialiser *a) {
    g->task = id;
    if (id.unit >= g->count || id.kind > FROM_RANDOM) {
        a->status = bad_input("this fit has no such task");
        return;
    }
    model_serialise(a, "start", &g->start);
    serial_serialise(a, "search", &g->search);
}

mfgmix_status group_task_reattach(group_searches *g) {
    mfgmix_status status = take_part(g);
    return status ? status : serial_reattach(&g->search, &g->engine, task_plan(g));
}
