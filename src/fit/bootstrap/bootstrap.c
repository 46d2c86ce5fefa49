#include "fit/bootstrap/bootstrap.h"

#include <math.h>

#include "fit/bootstrap/null_data.h"
#include "fit/fit_memory.h"
#include "mixture/family/numeric_model.h"
#include "stats/matching.h"

/* The share of a full search that each fit of a drawn data set gets. */
static const double REPLICATE_EFFORT = 0.03;

/* A replicate's test comes first, as the longer task. */
static bool next(void *job, task_id *id) {
    bootstrap *b = job;
    while (b->offered < bootstrap_tasks(b)) {
        size_t number = b->offered++;
        *id = (task_id){b->smaller ? number / 2 : number,
                        b->smaller && number % 2 == 0 ? HAS_STATISTIC : HAS_ESTIMATE, 0};
        if (!((size_t)b->finished[id->unit] & id->kind))
            return true;
    }
    return false;
}

static void write_input(void *job, task_id id, serialiser *out) {
    (void)job, (void)id, (void)out;
}

static mfgmix_status read_result(void *job, task_id id, serialiser *in) {
    bootstrap *b = job;
    size_t size = model_size(b->fitted), unconverged = 0;
    if (id.kind == HAS_STATISTIC) {
        serialise_real(in, "statistic", &b->statistics[id.unit]);
    } else {
        serialise_count(in, "unconverged", &unconverged, 0, 1);
        serialise_reals(in, "estimate", b->estimates + id.unit * size, size);
    }
    b->unconverged += unconverged;
    b->finished[id.unit] += (double)id.kind;
    b->n_opened = max_size(b->n_opened, id.unit + 1);
    b->n_finished++;
    return in->status;
}

static bool is_done(const void *job) {
    const bootstrap *b = job;
    return b->n_finished == bootstrap_tasks(b);
}

static void list_ledger(serialiser *a, void *job) {
    bootstrap *b = job;
    size_t outer = serialise_enter(a, "bootstrap");
    serialise_count(a, "passes", &b->pool.finished_passes, 0, SIZE_MAX);
    serialise_count(a, "unconverged", &b->unconverged, 0, b->n_replicates);
    serialise_count(a, "opened", &b->n_opened, 0, b->n_replicates);
    serialise_count(a, "finished_tasks", &b->n_finished, 0, bootstrap_tasks(b));
    serialise_reals(a, "finished", b->finished, b->n_opened);
    serialise_reals(a, "estimates", b->estimates, b->n_opened * model_size(b->fitted));
    serialise_reals(a, "statistics", b->statistics, b->smaller ? b->n_opened : 0);
    serialise_leave(a, outer);
}

static random_stream resampling(const bootstrap *b) {
    return (random_stream){b->settings.seed, RANDOM_RESAMPLE, b->task.unit};
}

static engine_options options_of(const bootstrap *b, timing *clock) {
    const settings *s = &b->settings;
    return (engine_options){s->kernel, &s->rules, search_capacity(s, b->fitted->components), clock};
}

/* Sets the weights or draws the rows of the task. */
static mfgmix_status prepare_data(bootstrap *b) {
    if (b->task.kind == HAS_ESTIMATE) {
        /* A few rows or clusters may all be drawn 0 times. */
        random_stream stream = resampling(b);
        do {
            patterns_weigh(b->engine.data, WEIGH_RESAMPLED, stream);
            stream.instance += (uint64_t)1 << 32;
        } while (b->engine.data->total_weight == 0);
        return MFGMIX_OK;
    }
    const settings *s = &b->settings;
    engine_free(&b->null_engine);
    shard_free(&b->null_rows);
    random_stream stream = {s->seed, RANDOM_NULL_MODEL, b->task.unit};
    mfgmix_status status = draw_null_rows(b->engine.data, b->smaller, stream, &b->null_rows);
    if (status)
        return status;
    return engine_of_rows(&b->null_rows, options_of(b, b->engine.clock), &b->null_engine);
}

static engine *task_engine(bootstrap *b) {
    return b->task.kind == HAS_ESTIMATE ? &b->engine : &b->null_engine;
}

static search_plan task_plan(bootstrap *b) {
    settings s = b->settings;
    double epsilon = s.rules.costs.epsilon;
    if (b->task.kind == HAS_ESTIMATE) {
        s.plain = true;
        s.starts = 1;
        s.accelerate = ACCELERATE_ON;
        return plan_search(&s, b->engine.data, b->fitted->components, epsilon, b->fitted);
    }
    s.seed = random_bits(resampling(b), 1 + b->is_larger, UINT64_MAX);
    s.effort *= REPLICATE_EFFORT;
    const model *m = b->is_larger ? b->fitted : b->smaller;
    return plan_search(&s, b->null_engine.data, m->components, epsilon, NULL);
}

static void read_input(void *job, task_id id, serialiser *in) {
    (void)in;
    bootstrap *b = job;
    b->task = id;
    b->is_larger = false;
    b->smaller_log_likelihood = 0;
}

static mfgmix_status begin(void *job) {
    bootstrap *b = job;
    mfgmix_status status = prepare_data(b);
    return status ? status : serial_begin(&b->search, task_engine(b), task_plan(b));
}

static mfgmix_status step(void *job) {
    bootstrap *b = job;
    mfgmix_status status = serial_step(&b->search);
    if (status || !serial_is_done(&b->search) || b->task.kind == HAS_ESTIMATE || b->is_larger)
        return status;
    b->smaller_log_likelihood = b->search.found.best.log_likelihood;
    b->is_larger = true;
    return serial_begin(&b->search, task_engine(b), task_plan(b));
}

static work_state state(const void *job) {
    return serial_is_done(&((const bootstrap *)job)->search) ? WORK_IS_DONE : WORK_GOES_ON;
}

/* Reorders the components of `m` to lie nearest, in squared distance, to those of `reference`. */
static mfgmix_status align(const model *reference, model *m) {
    size_t n = m->components;
    mfgmix_status status = MFGMIX_OK;
    double *closeness = allocate(n * n, sizeof *closeness, &status);
    int32_t *match = allocate(n, sizeof *match, &status);
    size_t *source = allocate(n, sizeof *source, &status);
    for (size_t row = 0; !status && row <= m->features->n_categories; row++)
        for (size_t a = 0; a < n; a++)
            for (size_t k = 0; k < n; k++) {
                double gap = reference->pi[row * n + a] - m->pi[row * n + k];
                closeness[a * n + k] -= gap * gap;
            }
    for (size_t i = 0; !status && i < n * n; i++)
        closeness[i] -= moments_distance(reference, i / n, m, i % n);
    if (!status)
        status = best_matching(closeness, n, n, match);
    for (size_t k = 0; !status && k < n; k++)
        source[k] = (size_t)match[k];
    if (!status)
        model_select(m, source, n, closeness);
    free(closeness);
    free(match);
    free(source);
    return status;
}

/* A replicate whose variance has collapsed gives NaN. */
static mfgmix_status write_result(void *job, serialiser *out) {
    bootstrap *b = job;
    solution *best = &b->search.found.best;
    if (b->task.kind == HAS_STATISTIC) {
        double statistic = 2 * (best->log_likelihood - b->smaller_log_likelihood);
        if (is_collapsed(best) || b->smaller_log_likelihood == COLLAPSED_LOG_LIKELIHOOD)
            statistic = NAN;
        serialise_real(out, "statistic", &statistic);
        return MFGMIX_OK;
    }
    mfgmix_status status = agree(b->groups.own, align(b->fitted, &best->model));
    size_t unconverged = !(best->residual < b->settings.tolerance) && !is_collapsed(best);
    for (size_t i = 0; is_collapsed(best) && i < model_size(b->fitted); i++)
        best->model.pi[i] = NAN;
    serialise_count(out, "unconverged", &unconverged, 0, 1);
    serialise_reals(out, "estimate", best->model.pi, model_size(b->fitted));
    return status;
}

static void list_work(void *job, task_id id, serialiser *a) {
    bootstrap *b = job;
    b->task = id;
    if (id.unit >= b->n_replicates ||
        !(id.kind == HAS_ESTIMATE || (id.kind == HAS_STATISTIC && b->smaller)))
        a->status = bad_input("this bootstrap has no such task");
    serialise_count(a, "is_larger", &b->is_larger, 0, 1);
    serialise_real(a, "smaller_log_likelihood", &b->smaller_log_likelihood);
    serial_serialise(a, "search", &b->search);
}

static mfgmix_status reattach(void *job) {
    bootstrap *b = job;
    mfgmix_status status = prepare_data(b);
    return status ? status : serial_reattach(&b->search, task_engine(b), task_plan(b));
}

static const task_methods METHODS = {next,        write_input,  read_result, is_done,
                                     list_ledger, read_input,   begin,       step,
                                     state,       write_result, list_work,   reattach};

static workload workload_of(const bootstrap *b) {
    const shard *rows = b->rows;
    double drawn = b->engine.data->of_people ? rows->total_weight / (double)rows->total_rows : 1;
    workload work = {.components = b->fitted->components,
                     .tasks = (double)b->n_replicates,
                     .tail = 1,
                     .keeps_whole = true,
                     .row_copies = 1 + (b->smaller ? drawn : 0),
                     .name = "the bootstrap"};
    settings s = b->settings;
    s.min_components = s.max_components = b->fitted->components;
    s.accelerate = ACCELERATE_ON;
    add_fit_memory(&s, b->engine.data, NULL, &work);
    const double estimates =
        (double)model_size(b->fitted) * (double)b->n_replicates * sizeof(double);
    work.used.ledger += estimates;
    work.reserved.ledger += estimates;
    return work;
}

static mfgmix_status check_size(const bootstrap *b) {
    if (b->smaller && b->smaller->components >= b->fitted->components)
        return bad_input("--against has %zu components; it must have fewer than the model's %zu",
                         b->smaller->components, b->fitted->components);
    return MFGMIX_OK;
}

static mfgmix_status create_workspace(bootstrap *b, size_t capacity, timing *clock) {
    const settings *s = &b->settings;
    mfgmix_status status = MFGMIX_OK;
    if (b->groups.count > 1) {
        engine_free(&b->engine);
        status = engine_of_rows(b->groups.rows, options_of(b, clock), &b->engine);
    }
    if (!status)
        status = serial_create(b->rows->features, capacity, &b->search);
    if (status)
        return status;
    double cost = pass_cost(s, b->engine.data, b->fitted->components, 0);
    return pool_create(&b->groups, &METHODS, b, cost, &b->pool);
}

mfgmix_status bootstrap_create(const settings *s, const shard *rows, const model *fitted,
                               const model *smaller, size_t n_replicates, timing *clock,
                               bootstrap *b) {
    *b = (bootstrap){.settings = *s,
                     .fitted = fitted,
                     .smaller = smaller,
                     .n_replicates = n_replicates,
                     .rows = rows};
    size_t capacity = search_capacity(s, fitted->components);
    mfgmix_status status = engine_of_rows(rows, options_of(b, clock), &b->engine);
    if (!status)
        status = check_size(b);
    if (status)
        return status;
    b->log_likelihood = engine_log_likelihood(&b->engine, fitted);
    if (smaller)
        b->statistic = 2 * (b->log_likelihood - engine_log_likelihood(&b->engine, smaller));

    status = rank_groups_create(s, b->engine.data, workload_of(b), &b->groups);
    if (!status)
        status = create_workspace(b, capacity, clock);
    b->estimates = allocate(product(n_replicates, model_size(fitted)), sizeof(double), &status);
    b->statistics = allocate(n_replicates, sizeof(double), &status);
    b->finished = allocate(n_replicates, sizeof(double), &status);
    return agree(rows->ranks, status);
}

void bootstrap_free(bootstrap *b) {
    pool_free(&b->pool);
    serial_free(&b->search);
    engine_free(&b->engine);
    engine_free(&b->null_engine);
    shard_free(&b->null_rows);
    rank_groups_free(&b->groups);
    free(b->estimates);
    free(b->statistics);
    free(b->finished);
    *b = (bootstrap){0};
}
