#include "fit/groups/rank_groups.h"

#include <math.h>

#include "data/replicate.h"
#include "mixture/model.h"
#include "search/plan.h"

/* Rough nanoseconds for each level of a sum over ranks: once, and for each value. */
static const double LATENCY = 3000, PER_VALUE = 1.5;

/* What copying the rows costs, in tasks. It also breaks ties towards fewer copies. */
static const double COPYING = 0.05;

/* Only the work on rows shrinks as a group grows. */
static double time_with(const settings *s, const patterns *data, workload work, size_t count) {
    patterns none = *data;
    none.total_count = 0;
    double epsilon = s->rules.costs.epsilon;
    double on_model = pass_cost(s, &none, work.components, epsilon);
    double on_rows = pass_cost(s, data, work.components, epsilon) - on_model;
    double size = floor(data->rows->ranks.size / (double)count);
    double values = (double)(model_rows(data->rows->features) * work.components);
    double pass = on_model + on_rows / size + log2(size) * (LATENCY + PER_VALUE * values);
    return pass * (ceil(work.tasks / (double)count) + work.tail + (count > 1 ? COPYING : 0));
}

static size_t fastest_count(const settings *s, const patterns *data, workload work, size_t most) {
    size_t best = 1, ranks = (size_t)data->rows->ranks.size;
    double shortest = time_with(s, data, work, 1);
    for (size_t count = ranks; count > 1; count = ranks / (ranks / count + 1)) {
        double time = time_with(s, data, work, min_size(count, most));
        if (time < shortest) {
            shortest = time;
            best = min_size(count, most);
        }
    }
    return best;
}

/* A row is held in its shard and by the E-step, beside its key, weight and facts. */
static double bytes_with(const shard *rows, workload work, size_t count) {
    double terms = (double)(rows->features->covariates.n_slopes * sizeof(double));
    double row = 2 * (comm_max(rows->ranks, (double)shard_row_bytes(rows)) + terms) + 100;
    double size = floor(rows->ranks.size / (double)count);
    return work.model_bytes +
           (double)rows->total_rows * row * (work.row_copies / size + 1.0 / rows->ranks.size);
}

static mfgmix_status choose_count(const settings *s, const patterns *data, workload work,
                                  size_t *count) {
    const shard *rows = data->rows;
    size_t ranks = (size_t)rows->ranks.size;
    if (s->rank_groups) {
        *count = min_size(s->rank_groups, ranks);
        return *count == 1 ? MFGMIX_OK
                           : comm_check_memory(rows->ranks, bytes_with(rows, work, *count),
                                               "a copy of the rows for each of the --rank-groups");
    }
    /* A choice of its own leaves half of the memory free. */
    *count = fastest_count(s, data, work, (size_t)fmin((double)ranks, work.tasks));
    while (*count > 1 && comm_check_memory(rows->ranks, 2 * bytes_with(rows, work, *count), ""))
        *count = fastest_count(s, data, work, *count / 2);
    return MFGMIX_OK;
}

mfgmix_status rank_groups_create(const settings *s, const patterns *data, workload work,
                                 rank_groups *groups) {
    const shard *rows = data->rows;
    communicator all = rows->ranks;
    *groups =
        (rank_groups){.all = all, .own = all, .count = 1, .leaders = MPI_COMM_NULL, .rows = rows};
    size_t count = 1;
    mfgmix_status status = choose_count(s, data, work, &count);
    if (status || count == 1)
        return status;

    /* Neighbouring ranks make a group, since they are the likeliest to share a node. */
    groups->count = count;
    groups->index = (size_t)all.rank * count / (size_t)all.size;
    MPI_Comm own = MPI_COMM_NULL;
    MPI_Comm_split(all.comm, (int)groups->index, all.rank, &own);
    groups->own = communicator_of(own);
    MPI_Comm_split(all.comm, groups->own.rank ? MPI_UNDEFINED : 0, all.rank, &groups->leaders);
    groups->rows = &groups->copy;
    return replicate_rows(rows, groups->own, &groups->copy);
}

void rank_groups_free(rank_groups *groups) {
    shard_free(&groups->copy);
    if (groups->count > 1) {
        MPI_Comm_free(&groups->own.comm);
        if (groups->leaders != MPI_COMM_NULL)
            MPI_Comm_free(&groups->leaders);
    }
    *groups = (rank_groups){0};
}
