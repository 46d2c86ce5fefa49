#include "fit/fit_memory.h"

#include "fit/rules/tuning.h"
#include "search/listing.h"
#include "search/run.h"

/* All of these count values for each component. A model has room for pi and for theta. */

/* The run, with its extrapolation, and the task's best model. */
static double values_of_task(const settings *s, const shard *rows, size_t capacity) {
    const double model = 2 * (double)model_rows(rows->features);
    return 2 * model + (double)run_storage(rows->features, capacity) / (double)capacity +
           (tuning_holds_rows_out(s) ? 2 * model : 0);
}

/* The table and the sums, the counts and the logarithms. */
static double values_of_estep(const shard *rows) {
    return (double)shard_table_size(rows) + 2 * (double)rows->features->n_categories;
}

void add_fit_memory(const settings *s, const patterns *data, const search_plan *plan,
                    workload *work) {
    const shard *rows = data->rows;
    const size_t capacity = search_capacity(s, s->max_components);
    const double column = (double)padded_components(capacity) * sizeof(double),
                 model = 2 * (double)model_rows(rows->features),
                 task = values_of_task(s, rows, capacity);

    /* Beside the task and its E-step there are its input, the table of a posterior, and one of
       these two: the E-step of a sample, or the lists for annealing. Saving copies the task twice.
     */
    double values = task + values_of_estep(rows) + model + (double)shard_table_size(rows) / 2;
    values += plan->sample ? values_of_estep(rows) : 0;
    values += plan->anneal ? listing_values(rows) : 0;
    values += 2 * (plan->accelerate ? task : 2 * model);
    work->work_bytes = values * column + (plan->anneal ? listing_bytes(data) : 0);

    /* The winner, a result on its way, two models for each of two open searches, and the
       candidates. Each of the --groups has a model in the ledger and in the outcome, and they have
       a task. */
    const size_t sizes = s->max_components - s->min_components + 1;
    const double candidates = (double)(sizes * tuning_candidates(s));
    const side_column *groups = side_find(&rows->side, AS_GROUP);
    values = (sizes > 1 ? 6 : 4) * model + (candidates > 1 ? candidates * model / 2 : 0);
    values +=
        groups ? (double)(2 * groups->n_levels + 4) * model + task + values_of_estep(rows) : 0;
    work->ledger_bytes = values * column;

    /* A row's contributions and leads in the E-step, and its place in the spectral start. */
    work->row_bytes =
        fmin(1.25 * column, 20 * (double)shard_row_bytes(rows)) + (plan->anneal ? column + 32 : 0);
}
