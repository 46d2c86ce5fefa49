#include "fit/fit_memory.h"

#include "fit/rules/tuning.h"
#include "search/plan.h"
#include "search/run.h"

/* What the searches do that costs memory. */
typedef struct {
    bool has_theta; /* apart from pi, in every model */
    bool accelerates, anneals, samples;
} search_habits;

/* `saves_vectors` says whether a checkpoint holds those of the acceleration. */
static memory_need need_of(const settings *s, const patterns *data, search_habits does,
                           bool saves_vectors) {
    const shard *rows = data->rows;
    const size_t capacity = search_capacity(s, s->max_components);
    const double column = (double)padded_components(capacity) * sizeof(double),
                 pi = (double)model_rows(rows->features, capacity) * column,
                 model = does.has_theta ? 2 * pi : pi,
                 vectors = (double)run_storage(rows->features, capacity) * sizeof(double),
                 table = (double)shard_table_size(rows) / 2 * column;
    /* The run, whose theta also serves as scratch, and the task's best model. */
    const double task =
        2 * pi + model + (does.accelerates ? vectors : 0) + (tuning_holds_rows_out(s) ? 4 * pi : 0);
    /* The table and the sums, the counts and the logarithms. */
    const double estep = 2 * table + 2 * pi;
    memory_need need = {.ledger = 2 * model,
                        .search = 2 * model,
                        .task = 2 * model + (saves_vectors ? vectors : 0),
                        .row = fmin(1.25 * column, 20 * (double)shard_row_bytes(rows)),
                        .scores = column};

    /* Beside those there are the task's input, and the table of a posterior. Saving copies a task
       twice. */
    need.work = task + estep * (does.samples ? 2 : 1) + model + table + 2 * need.task;
    /* The rows by person, and each row's densities and contributions. With covariates, every row
       may have a transition matrix and flows of its own. */
    if (has_waves(rows->features))
        need.row +=
            200 + 2 * column * (rows->features->covariates.n_slopes ? 1 + (double)capacity : 1);
    if (does.anneals) {
        /* A table, and for each row its scores and three copies of its place on the axes. */
        need.work += pi;
        need.row += 4 * column + 32;
    }
    /* The ledger has the winner, a result on its way, and any candidates. Each of the --groups has
       a model there and in the outcome, and they have a task. */
    const size_t candidates = (s->max_components - s->min_components + 1) * tuning_candidates(s);
    const side_column *groups = side_find(&rows->side, AS_GROUP);
    need.ledger += candidates > 1 ? (double)candidates * pi : 0;
    if (groups)
        need.ledger += (double)(groups->n_levels + 3) * (pi + model) + task + estep;
    return need;
}

/* Every model reserves room for theta, and every run for its acceleration. */
void add_fit_memory(const settings *s, const patterns *data, const model *initial, workload *work) {
    const double epsilon = s->rules.costs.epsilon;
    const search_plan least = plan_search(s, data, s->min_components, epsilon, initial),
                      most = plan_search(s, data, s->max_components, epsilon, initial);
    search_habits does = {.has_theta = tuning_chooses(s) || !is_plain_em(&s->rules, epsilon),
                          .anneals = most.anneal,
                          .samples = least.sample > 0};
    const bool accelerates = least.accelerate || most.accelerate || (does.has_theta && !s->plain);
    does.accelerates = accelerates;
    work->searches = s->max_components - s->min_components + 1;
    work->used = need_of(s, data, does, accelerates);
    does.has_theta = does.accelerates = true;
    work->reserved = need_of(s, data, does, accelerates);
}
