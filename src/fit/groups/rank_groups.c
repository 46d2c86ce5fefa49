#include "fit/groups/rank_groups.h"

#include <math.h>

#include "data/replicate.h"
#include "mixture/model.h"
#include "search/plan.h"

/* Rough nanoseconds of a sum over ranks: for each of its levels, and for each value. */
static const double LATENCY = 3000, PER_VALUE = 11;

/* The nanoseconds for a parameter that every rank down the grid spends. They divide the rest. */
static const double REPEATED = 4;

/* And those of a pass that no number of ranks shortens. */
static const double PER_PASS = 1500;

/* Rows that are cut into blocks cannot be screened, and take this many times as long. */
static const double CUT_ROWS = 1.3;

/* A pass on a partition screens no rows. It does this many times the work on the rows and on the
   model, and groups wait for each other for this much longer, as its tasks are short and uneven. */
static const double ANNEALED_WORK = 2, ANNEALED_WAIT = 1.3;

/* What copying the rows costs, in tasks. It also breaks ties towards fewer copies. */
static const double COPYING = 0.05;

/* Several groups hand whole models to the first rank. So from this many values on, there is one. */
static const double LARGE_MODEL = 0x1p21;

typedef struct {
    const settings *settings;
    const shard *rows;
    workload work;
    size_t most_blocks;
    double n_patterns;
    double values, counts;    /* of the model, and in a sum of its counts */
    double on_rows, on_model; /* the nanoseconds of a pass on one core */
} job_size;

static job_size size_of(const settings *s, const patterns *data, workload work) {
    const schema *features = data->rows->features;
    patterns none = *data;
    none.total_count = 0;
    const double epsilon = s->rules.costs.epsilon,
                 on_model = pass_cost(s, &none, work.components, epsilon);
    return (job_size){
        s,
        data->rows,
        work,
        work.keeps_whole ? 1 : most_blocks(features),
        (double)data->total_count,
        (double)(model_rows(features, work.components) * work.components),
        (double)(min_size(model_rows(features, work.components), shard_table_size(data->rows) / 2) *
                 work.components),
        pass_cost(s, data, work.components, epsilon) - on_model,
        on_model};
}

static double time_of_sum(double ranks, double values) {
    return LATENCY * log2(ranks) + PER_VALUE * values * (ranks - 1) / ranks;
}

/* The scores are summed across the grid, and the counts down it. */
static double time_of_pass(const job_size *job, size_t ranks, size_t blocks) {
    const double across = (double)blocks, down = (double)ranks / across;
    const double repeated = REPEATED * job->values;
    const double on_rows = job->on_rows * (blocks > 1 && !job->work.anneals ? CUT_ROWS : 1),
                 work = (on_rows + job->on_model - repeated - PER_PASS) / (double)ranks +
                        repeated / across;
    return PER_PASS + work * (job->work.anneals ? ANNEALED_WORK : 1) +
           time_of_sum(across, job->n_patterns / down * (double)job->work.components) +
           time_of_sum(down, job->counts / across);
}

/* For a group of that many ranks. A large model is cut into blocks wherever it can be. */
static size_t choose_blocks(const job_size *job, size_t ranks) {
    const size_t wanted = job->settings->feature_blocks;
    size_t best = 1;
    for (size_t blocks = 2; blocks <= min_size(ranks, job->most_blocks); blocks++) {
        const bool is_better = (best == 1 && job->values >= LARGE_MODEL) ||
                               time_of_pass(job, ranks, blocks) < time_of_pass(job, ranks, best);
        if (ranks % blocks == 0 && (wanted ? blocks <= wanted : is_better))
            best = blocks;
    }
    return best;
}

static double time_with(const job_size *job, size_t count) {
    const size_t ranks = (size_t)job->rows->ranks.size / count;
    return time_of_pass(job, ranks, choose_blocks(job, ranks)) *
           (count > 1 && job->work.anneals ? ANNEALED_WAIT : 1) *
           (ceil(job->work.tasks / (double)count) + job->work.tail + (count > 1 ? COPYING : 0));
}

static size_t fastest_count(const job_size *job, size_t most) {
    size_t best = 1, ranks = (size_t)job->rows->ranks.size;
    for (size_t count = ranks; count > 1; count = ranks / (ranks / count + 1))
        if (time_with(job, min_size(count, most)) < time_with(job, best))
            best = min_size(count, most);
    return best;
}

/* Collective. The bytes on one of a group's `ranks`, if its block has that share of the categories.
   A row is held in its shard and by the E-step, beside its key, weight and facts. */
static double bytes_with(const job_size *job, const memory_need *need, size_t count, size_t ranks,
                         size_t blocks, double share) {
    const shard *rows = job->rows;
    const double terms = (double)(rows->features->covariates.n_columns * sizeof(double)),
                 numbers = (double)(rows->features->numeric.count * sizeof(double)),
                 cells = comm_max(rows->ranks, (double)shard_row_bytes(rows)),
                 facts = 2 * terms + numbers + 100,
                 own_rows = (double)rows->total_rows / (double)ranks;
    /* On resuming, the first of several groups holds the saved tasks of all. */
    const double ledger =
        need->ledger + need->search * (double)min_size(job->work.searches, count / 2 + 2);
    double bytes =
        need->work * share + (count > 1 ? ledger + (double)count * need->task : ledger * share);
    bytes += (double)rows->total_rows / rows->ranks.size * (cells + facts);
    bytes +=
        own_rows * ((cells + facts) * (job->work.row_copies - (count == 1)) + cells + need->row);
    /* With blocks, a rank has a part of more rows. To report, it copies them again, and keeps the
       scores of its own. */
    if (blocks > 1)
        bytes += own_rows * (2 * cells + need->scores + (double)blocks * (need->row + 2 * facts));
    return bytes;
}

/* Collective. */
static mfgmix_status check_memory(const job_size *job, size_t count, size_t ranks, size_t blocks,
                                  double share, double margin) {
    const workload *work = &job->work;
    const double used = bytes_with(job, &work->used, count, ranks, blocks, share),
                 reserved = bytes_with(job, &work->reserved, count, ranks, blocks, share);
    return comm_check_reserved(job->rows->ranks, margin * used, margin * reserved,
                               count > 1 ? "a copy of the rows for each of the --rank-groups"
                                         : work->name);
}

/* Collective. A choice of its own leaves half of the memory free. */
static size_t choose_count(const job_size *job) {
    const communicator all = job->rows->ranks;
    if (job->settings->rank_groups)
        return min_size(job->settings->rank_groups, (size_t)all.size);
    if (job->values >= LARGE_MODEL && job->most_blocks > 1)
        return 1;
    size_t count = fastest_count(job, (size_t)fmin(all.size, job->work.tasks));
    while (count > 1 && check_memory(job, count, (size_t)all.size / count, 1, 1, 2))
        count = fastest_count(job, count / 2);
    return count;
}

/* Neighbouring ranks make a group, since they are the likeliest to share a node. */
static void split_ranks(rank_groups *groups) {
    const communicator all = groups->all;
    groups->index = (size_t)all.rank * groups->count / (size_t)all.size;
    MPI_Comm own = MPI_COMM_NULL;
    MPI_Comm_split(all.comm, (int)groups->index, all.rank, &own);
    groups->own = communicator_of(own);
    MPI_Comm_split(all.comm, groups->own.rank ? MPI_UNDEFINED : 0, all.rank, &groups->leaders);
}

mfgmix_status rank_groups_create(const settings *s, const patterns *data, workload work,
                                 rank_groups *groups) {
    const shard *rows = data->rows;
    const job_size job = size_of(s, data, work);
    *groups = (rank_groups){.all = rows->ranks,
                            .own = rows->ranks,
                            .count = choose_count(&job),
                            .leaders = MPI_COMM_NULL,
                            .rows = rows};
    if (groups->count > 1)
        split_ranks(groups);
    const size_t ranks = (size_t)groups->own.size, blocks = choose_blocks(&job, ranks);
    mfgmix_status status = check_memory(&job, groups->count, ranks, blocks, 1 / (double)blocks, 1);
    if (!status && groups->count > 1) {
        groups->rows = &groups->copy;
        status = replicate_rows(rows, groups->own, &groups->copy);
    }
    if (status)
        return status;
    const double on_rows = job.on_rows / (double)ranks,
                 share_of_rows = on_rows / (on_rows + REPEATED * job.values / (double)blocks);
    status = agree(groups->all, grid_create(groups->rows, blocks, share_of_rows, &groups->grid));
    /* Blocks of equal work may differ in size. */
    return status ? status
                  : check_memory(&job, groups->count, ranks, blocks,
                                 (double)model_rows(groups->grid.features, work.components) /
                                     (double)model_rows(rows->features, work.components),
                                 1);
}

void rank_groups_free(rank_groups *groups) {
    grid_free(&groups->grid);
    shard_free(&groups->copy);
    if (groups->count > 1) {
        MPI_Comm_free(&groups->own.comm);
        if (groups->leaders != MPI_COMM_NULL)
            MPI_Comm_free(&groups->leaders);
    }
    *groups = (rank_groups){0};
}
